from collections.abc import Mapping

from ..network.edit.apply.edits import Target, plan_edits
from ..network.features import LINK_ROLES, Role
from ..network.io.options import BuildOptions, parse_field_map
from ..runtime.feedback import Feedback
from .declarations.editing import Application
from .declarations.network import Reading
from .results import Result


def run(asked: Application, reading: Reading, feedback: Feedback) -> Result:
    given = {Role.PIPES: asked.pipes, Role.VALVES: asked.valves, Role.PUMPS: asked.pumps}
    targets = {role: Target(table) for role, table in given.items() if table is not None}
    return applied(targets, asked, reading, feedback)


def applied(
    targets: Mapping[Role, Target], asked: Application, reading: Reading, feedback: Feedback
) -> Result:
    """Its `details` are the editors, from which QGIS makes the same changes in place."""
    options = BuildOptions(
        reading.headloss,
        fields=parse_field_map(reading.field_map),
        flow_unit=reading.flow_unit,
        diameter_unit=reading.diameter_unit,
    )
    editors, notes = plan_edits(targets, asked.design, asked.valve_plan, options)
    feedback.report(notes)
    counts = {f"{role.value}_changed": 0 for role in LINK_ROLES}
    return Result(
        counts | {f"{role.value}_changed": editor.changed for role, editor in editors.items()},
        layers={role.value: editor.edited() for role, editor in editors.items()},
        details=editors,
    )
