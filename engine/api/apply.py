from collections.abc import Mapping

from ..network.edit.apply.edits import Target, plan_edits
from ..network.features import Role
from ..network.io.options import BuildOptions, parse_field_map
from ..network.model import Headloss
from ..runtime.feedback import Feedback
from ..tables.table import Table
from .frame import Result, job


@job("pipes", "valves")
def apply(
    *,
    pipes: Table,
    valves: Table | None = None,
    design: Table | None = None,
    valve_plan: Table | None = None,
    headloss: Headloss | None = None,
    field_map: str = "",
    flow_unit: str = "",
    diameter_unit: str = "",
    feedback: Feedback,
) -> Result:
    """Copies of your own layers with a result's diameters, valves and closures, in your units."""
    given = {Role.PIPES: pipes, Role.VALVES: valves}
    targets = {role: Target(table) for role, table in given.items() if table is not None}
    return applied(
        targets,
        design,
        valve_plan,
        headloss,
        field_map,
        flow_unit,
        diameter_unit,
        feedback=feedback,
    )


def applied(
    targets: Mapping[Role, Target],
    design: Table | None = None,
    valve_plan: Table | None = None,
    headloss: Headloss | str | None = None,
    field_map: str = "",
    flow_unit: str = "",
    diameter_unit: str = "",
    *,
    feedback: Feedback,
) -> Result:
    """Its `details` are the editors, from which QGIS makes the same changes in place."""
    options = BuildOptions(
        Headloss(headloss) if headloss else None,
        fields=parse_field_map(field_map),
        flow_unit=flow_unit,
        diameter_unit=diameter_unit,
    )
    editors, notes = plan_edits(targets, design, valve_plan, options)
    feedback.report(notes)
    counts = {f"{role.value}_changed": 0 for role in (Role.PIPES, Role.VALVES)}
    return Result(
        counts | {f"{role.value}_changed": editor.changed for role, editor in editors.items()},
        layers={role.value: editor.edited() for role, editor in editors.items()},
        details=editors,
    )
