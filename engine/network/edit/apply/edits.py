"""All the edits for a result, or the reasons why none can be made."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import shapely

from ....runtime.errors import Finding, raise_errors
from ....tables.table import Table
from ...checks.faults import of_applying as faults
from ...checks.problems import ProblemLog
from ...features import Role
from ...io.layers.drawing import open_drawing
from ...io.layers.schemas import recorded_formula
from ...io.layers.shapes import geometries
from ...io.options import BuildOptions
from ...model import Headloss
from .devices import are_devices, closures_of, mark_meters
from .editor import Editor
from .sizes import apply_sizes
from .valves import apply_plan


@dataclass(frozen=True, eq=False)
class Target:
    """A layer to write to, with what its table does not show."""

    table: Table
    decimals: Mapping[str, int] = field(default_factory=dict)  # of fields that round
    lines: bool = False  # it holds lines, though it may have none yet


def plan_edits(
    targets: Mapping[Role, Target], design: Table | None, plan: Table | None, options: BuildOptions
) -> tuple[dict[Role, Editor], list[Finding]]:
    """The edits for the pipes and the other layers given; and what to log. Nothing is changed."""
    problem_log, tables = ProblemLog(), {role: target.table for role, target in targets.items()}
    drawing = open_drawing(tables, options, problem_log)
    editors = {role: Editor(drawing.layers[role], own.decimals) for role, own in targets.items()}
    if design is None and plan is None:
        problem_log.tell(faults.NOTHING_TO_APPLY)
    if design is not None:
        headloss = options.headloss or recorded_formula(tables) or Headloss.HAZEN_WILLIAMS
        apply_sizes(drawing, editors[Role.PIPES], design, headloss)
    if plan is not None and are_devices(plan):
        mark_meters(drawing, editors, plan)
        plan = closures_of(plan)
    if plan is not None:
        valves = targets.get(Role.VALVES)
        lines = valves is not None and (
            valves.lines or (shapely.length(geometries(valves.table)) > 0).any()
        )
        apply_plan(drawing, editors[Role.PIPES], editors.get(Role.VALVES), plan, bool(lines))
    raise_errors(problem_log.summary())
    for editor in editors.values():
        editor.log()
    return editors, problem_log.summary()
