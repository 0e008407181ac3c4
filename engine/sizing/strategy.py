"""How the user wants a problem searched: which methods, from where, and how many times."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ..network.model import Network
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.workers import THREADS, Workers
from ..tables.table import Table
from .inputs.stored import map_design, stored_design
from .job import Sizing, size
from .methods.published import describe, holds_periods, methods_for
from .methods.search import Method
from .problem.problem import Problem
from .runs import Runs, repeat


@dataclass(frozen=True)
class Strategy:
    """The fields are public: each is a keyword of `qaudal.size`, and a Processing parameter."""

    method: str = "automatic"  # or its number
    chain: str = ""
    method_settings: str = ""
    start_from_map: bool = False
    runs: int = 1
    alternative: int = 1
    alternatives: Table | None = None  # from an earlier run: map one of them, with no search


@dataclass(frozen=True, eq=False)
class StrategyResult:
    sizing: Sizing  # the alternative that was asked for
    runs: Runs
    methods: tuple[Method, ...]
    assumptions: dict[str, str]  # for the report


def run_strategy(
    strategy: Strategy,
    problem: Problem,
    network: Network,
    budget: Budget,
    feedback: Feedback = SILENT,
    sizer: Callable[..., Sizing] = size,
    workers: Workers = THREADS,
) -> StrategyResult:
    """`network` is the user's, with the map's diameters. `sizer` is called as `job.size` is."""
    number, stored = strategy.alternative, strategy.alternatives
    if stored is not None:
        design = stored_design(problem, stored, number)
        run = partial(sizer, problem, (), start=design)
        runs = repeat(run, 1, budget, feedback)
        origin = tr("Design {number} of {table}, with no search", number=number, table=stored.name)
        return StrategyResult(runs.chosen(), runs, (), {tr("Method"): origin})

    if number > strategy.runs:
        message = tr("The alternative to map must be from 1 to the number of runs.")
        remedy = tr("To map one from an earlier run, give its table of alternatives.")
        raise QaudalError(Finding("alternative", message, remedy))
    methods = methods_for(
        problem, strategy.method, strategy.chain, strategy.method_settings, feedback
    )
    if not holds_periods(methods):  # they stay as published, and the verdict is still the period's
        problem = replace(problem, period=None)
    if strategy.runs > 1:  # the runs themselves are silent
        feedback.info(tr("Method: {name}", name=describe(methods[0])))
    start = map_design(problem, network, feedback) if strategy.start_from_map else None
    run = partial(sizer, problem, methods, start=start)
    runs = repeat(run, strategy.runs, budget, feedback, workers)
    sizing = runs.chosen(number)
    assumptions = {tr("Start"): tr("The diameters on the map")} if strategy.start_from_map else {}
    if strategy.runs > 1:
        if number > len(runs.alternatives):
            feedback.warn(
                tr("There is no alternative {number}: the last is mapped.", number=number)
            )
        assumptions[tr("Alternative")] = str(min(number, len(runs.alternatives)))
    return StrategyResult(sizing, runs, methods, assumptions)
