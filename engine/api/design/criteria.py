"""The criteria of a sizing job: its parameters first, then its preset. And what they cost."""

from dataclasses import dataclass, replace
from typing import Any

from ...analysis.limits import KINDS, Limits
from ...analysis.scenario import LoadCase
from ...runtime.budget import Budget
from ...runtime.errors import Finding, Severity
from ...runtime.feedback import Feedback, Stage
from ...runtime.i18n import tr
from ...sizing.inputs.presets import PRESETS, read_criteria
from ...sizing.job import default_time_limit, size
from ...sizing.problem.period import period_solves
from ...sizing.problem.problem import Problem
from ...sizing.result import Sizing
from ...tables.si import from_si
from ..declarations.criteria import Criteria
from ..declarations.design import Requirements
from ..job.parameters import parameters_of

BARE_SHARE = 0.15  # of the budget, for the design without the criteria
LEAST_BARE = 100  # designs; a shorter search says nothing


@dataclass(frozen=True)
class Given:
    """The parameters that the user stated, as against those left at their defaults."""

    given_names: frozenset[str] = frozenset()


def with_preset(asked: Requirements, given: Given, feedback: Feedback) -> Requirements:
    if asked.criteria is None:
        return asked
    if isinstance(asked.criteria, str):
        preset = dict(PRESETS[asked.criteria])
    else:
        preset, notes = read_criteria(asked.criteria)
        feedback.report(notes)
    taken: dict[str, Any] = {}
    for declared in parameters_of(Criteria):
        name, kind = declared.name, {"flag": bool, "integer": int}.get(declared.form, float)
        if name in preset and name not in given.given_names:
            taken[name] = kind(preset[name])
        elif name in preset and getattr(asked, name) != preset[name]:
            message = tr(
                "{name} is {given}, in place of the criteria's {preset}.",
                name=name.upper(),
                given=_shown(getattr(asked, name), declared.unit),
                preset=_shown(kind(preset[name]), declared.unit),
            )
            # A dialog states the values that it opens on, so this may not have been meant.
            unmeant = getattr(asked, name) in (declared.default, declared.opens_on)
            severity = Severity.WARNING if unmeant else Severity.NOTE
            feedback.report([Finding("criterion_overridden", message, "", severity)])
    return replace(asked, **taken)


def criteria_terms(asked: Criteria) -> str:
    """For the log and the report; empty if a script asks only for what it always could."""
    own = asked.max_gradient, asked.min_diameter, asked.max_static_pressure, asked.max_sizes
    if asked.criteria is None and not any(own) and not asked.telescoping:
        return ""
    terms = [
        f"{tr(each.label)}: {_shown(value, each.unit)}"
        for each in parameters_of(Criteria)
        if each.form != "layer" and (value := getattr(asked, each.name))
    ]
    return "; ".join(terms)


def only_pressures(case: LoadCase) -> LoadCase:
    bounds = {k.name: case.limits[k] for k in KINDS if not k.of_links and not k.of_the_works}
    return replace(case, limits=Limits.of(case.network, **bounds))


def beside_the_bare(bare: Problem | None, budget: Budget) -> Budget:
    """What is left for the design itself."""
    if not _affordable(bare, budget):
        return budget
    taken = _for_the_bare(budget)
    return replace(
        budget,
        time_limit=budget.time_limit and budget.time_limit - (taken.time_limit or 0),
        max_evaluations=budget.max_evaluations
        and budget.max_evaluations - (taken.max_evaluations or 0),
    )


def compared(
    sizing: Sizing, bare: Problem | None, budget: Budget, feedback: Feedback
) -> tuple[Sizing, float | None]:
    """The design, with this search counted in; and the cost of one without the criteria."""
    if bare is None or not _affordable(bare, budget) or feedback.cancelled():
        return sizing, None
    own = _for_the_bare(budget)
    if not own.time_limit and not own.max_evaluations:
        own = replace(own, time_limit=BARE_SHARE * default_time_limit(bare))
    start, quiet = bare.nearest(sizing.network.links.diameter), Stage(feedback, 1.0, 1.0)
    found = size(bare, budget=own, feedback=quiet, start=start, log=False)
    spent = sizing.evaluations + found.evaluations, sizing.seconds + found.seconds
    sizing = replace(sizing, evaluations=spent[0], seconds=spent[1])
    return sizing, min(found.cost, sizing.cost) if found.feasible else None


def _for_the_bare(budget: Budget) -> Budget:
    solves = budget.max_evaluations and int(BARE_SHARE * budget.max_evaluations)
    return Budget(budget.time_limit and BARE_SHARE * budget.time_limit, solves, budget.seed)


def _affordable(bare: Problem | None, budget: Budget) -> bool:
    if bare is None or "diameter" not in bare.choices.effects:
        return False
    each = len(bare.cases) + period_solves(bare) + sum(map(len, bare.case_sets))
    solves = _for_the_bare(budget).max_evaluations
    return solves is None or solves >= LEAST_BARE * each


def _shown(value: float | bool, unit: str) -> str:
    if isinstance(value, bool):
        return tr("Yes") if value else tr("No")
    return f"{from_si(value, unit):g} {unit}".strip()
