"""From a method's number, a chain and settings to the methods that run, or to a refusal."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ....analysis.causes import highest_head
from ....runtime.arrays import Ints
from ....runtime.errors import Finding, QaudalError, Severity, listed, raise_errors
from ....runtime.feedback import SILENT, Feedback
from ....runtime.i18n import tr, translatable
from ....runtime.jit import compile_aside
from ...problem.problem import Problem
from ..automatic import automatic
from ..search import Method, Search
from .genetic import Genetic
from .greedy import Greedy
from .rad import Rad
from .settings import allowed_settings, configured, split_settings, within, written
from .surface import Surface
from .swarm import Swarm, compile_swarm


@dataclass(frozen=True)
class Automatic:
    """It has no settings."""

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        automatic(search, start)


# In the order of `METHOD`, by the names that a chain uses: (title, class).
METHODS: dict[str, tuple[str, Any]] = {
    "automatic": (translatable("Automatic"), Automatic),
    "greedy": (translatable("OPUS with greedy"), Greedy),
    "rad": (translatable("OPUS with RAD"), Rad),
    "surface": (translatable("Pressure surface with constraint programming"), Surface),
    "swarm": (translatable("Particle swarm"), Swarm),
    "genetic": (translatable("Genetic algorithm"), Genetic),
}
SIZE_ONLY = (Greedy, Rad, Surface)  # they only make pipes large enough
RANDOM = (Swarm, Genetic)
# On Hanoi about one round of the genetic algorithm in five leaves the valley that it starts in.
IDLE_ROUNDS = 15


@dataclass(frozen=True)
class Chain:
    """Methods in turn, each from the best design so far, for a number of rounds."""

    stages: tuple[Method, ...]
    rounds: int | None = within(None, 1, 1000, auto=True, whole=True)

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        search.budget.feedback.info(tr("Method: {name}", name=describe(self)))
        done = idle = 0
        while self._goes_on(done, idle):
            before = search.best
            for stage in self.stages:
                if search.problem.period and not isinstance(stage, Automatic):
                    search.evaluate(search.at_instants(stage, start, search.budget.share(0.5)))
                else:
                    stage(search, start)
                start = search.best.design if search.best else start
                if search.proved_optimal:
                    return
            done, idle = done + 1, idle + 1 if search.best is before else 0

    def _goes_on(self, done: int, idle: int) -> bool:
        """Left to itself, a chain goes round again only if chance may give it something new."""
        if self.rounds:
            return done < self.rounds
        kinds = [type(stage) for stage in self.stages]
        by_chance = len(kinds) > 1 and Automatic not in kinds and bool(set(kinds) & set(RANDOM))
        return idle < IDLE_ROUNDS if by_chance else done == 0


def methods_for(
    problem: Problem,
    method: int | str = 0,
    chain: str | Sequence[int | str] | None = "",
    settings: str | Mapping[str, object] | None = "",
    feedback: Feedback = SILENT,
) -> tuple[Method, ...]:
    """What `job.size` takes: `method`, then those of `chain`, by number or by name."""
    later = re.findall(r"[^\s,;>+]+", chain) if isinstance(chain, str) else chain or ()
    kinds = [_kind(name) for name in (method, *later)]
    if isinstance(settings, str):
        given = split_settings(settings)
    else:
        given = {name: str(value) for name, value in (settings or {}).items()}
    known = list(dict.fromkeys(name for kind in (*kinds, Chain) for name in allowed_settings(kind)))
    if unknown := [name for name in given if name not in known]:
        message = tr(
            "The chosen methods have no {names:setting|settings} called {names}.",
            names=listed(unknown),
        )
        remedy = tr("Their settings are: {names}.", names=", ".join(known))
        raise QaudalError(Finding("unknown_setting", message, remedy, field=unknown[0]))
    plan = configured(Chain, given, tuple(configured(kind, given) for kind in kinds))
    findings = list(_objections(problem, plan.stages))
    raise_errors(findings)
    feedback.report(findings)
    if Swarm in kinds:
        message = tr("Compiling the search for this computer. It takes under a minute, once.")
        compile_aside(partial(compile_swarm, problem.choices), feedback, message)
    return (plan,)


def holds_periods(methods: Sequence[Method]) -> bool:
    """Only the automatic method searches over a period."""
    stages = [stage for chain in methods for stage in getattr(chain, "stages", [chain])]
    return any(stage is automatic or isinstance(stage, Automatic) for stage in stages)


def title(method: Method) -> str:
    kind = Automatic if method is automatic else type(method)
    return next((tr(title) for title, each in METHODS.values() if each is kind), "")


def describe(method: Method) -> str:
    """A method's title and every setting, for the log and the report."""
    if isinstance(method, Chain):
        rounds = f" ({written(method)})" if method.rounds or len(method.stages) > 1 else ""
        return " → ".join(describe(stage) for stage in method.stages) + rounds
    settings = written(method) if isinstance(method, (*SIZE_ONLY, *RANDOM)) else ""
    return f"{title(method)} ({settings})" if settings else title(method)


def _kind(name: int | str) -> Any:
    for number, (key, (_, kind)) in enumerate(METHODS.items()):
        if str(name).strip().lower() in (key, str(number)):
            return kind
    message = tr("There is no method called '{name}'.", name=name)
    names = ", ".join(f"{number} {key}" for number, key in enumerate(METHODS))
    raise QaudalError(Finding("unknown_method", message, tr("It takes: {values}.", values=names)))


def _objections(problem: Problem, stages: Sequence[Method]) -> Iterator[Finding]:
    """What a method cannot honour stops the job, unless another in the chain can see to it."""
    limited = [stage for stage in stages if isinstance(stage, SIZE_ONLY)]
    if not limited or not len(problem.choices):
        return
    name = title(limited[0])
    if not _only_sizes(problem):
        message = tr(
            "{method} only chooses diameters for new pipes, and this problem has other decisions.",
            method=name,
        )
        remedy = tr("Choose the automatic method, the particle swarm or the genetic algorithm.")
        yield Finding("method_decisions", message, remedy)
        return
    for code, aim in _beyond_sizing(problem):
        message = tr("{method} cannot take {aim} into account.", method=name, aim=aim)
        if len(limited) < len(stages):
            remedy = tr("The other methods in the chain take it into account.")
            yield Finding(code, message, remedy, Severity.NOTE)
        else:
            remedy = tr("Leave that out, or use the automatic, swarm or genetic method.")
            yield Finding(code, message, remedy)


def _only_sizes(problem: Problem) -> bool:
    choices, sizes = problem.choices, problem.catalogue.diameter
    effect = choices.effects.get("diameter")
    return (
        effect is not None
        and set(choices.effects) <= {"diameter", "roughness"}
        and len(np.unique(effect.decision)) == len(choices)
        and effect.value.shape[1] == len(sizes)
        and bool((choices.count == len(sizes)).all() and (effect.value == sizes).all())
        and bool(problem.network.links.is_pipe[effect.target].all())
    )


def _beyond_sizing(problem: Problem) -> Iterator[tuple[str, str]]:
    # A maximum that even still water stays under binds no design.
    if any(
        (highest_head(case.network) > case.network.nodes.elevation + case.limits.max_pressure).any()
        for case in problem.cases
    ):
        yield "method_max_pressure", tr("a maximum pressure")
    if any(case.limits.min_velocity.any() for case in problem.cases):
        yield "method_min_velocity", tr("a minimum velocity")
    limits = problem.limits
    if np.isfinite([limits.max_gradient, limits.telescoping, limits.max_sizes]).any():
        yield "method_criteria", tr("design criteria (head loss, telescoping or number of sizes)")
    if problem.running_cost:
        yield "method_running_cost", tr("the cost of energy or of failures")
