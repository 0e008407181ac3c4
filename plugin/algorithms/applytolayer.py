from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterVectorLayer

from ...engine.network.features import Role
from ...engine.runtime.feedback import Feedback
from ...engine.runtime.i18n import tr, translatable
from .. import inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, MAIN_THREAD_ONLY, POINTS

if TYPE_CHECKING:
    from ...engine.api.frame import Result

READING_OPTIONS = ("HEADLOSS", "FIELD_MAP", "FLOW_UNIT", "DIAMETER_UNIT")


class ApplyToLayer(Algorithm):
    job = "apply"
    title = translatable("Apply to layer")
    section = Section.NETWORK

    def help(self) -> list[str]:
        return [
            tr(
                "Writes a result's diameters, valves and closures into your own layers, in their "
                "own fields and units."
            ),
            tr(
                "Each layer is left in edit mode, with one step to undo: look at it, then save. "
                "A layer that is not in the project is saved at once. A failure or a cancel "
                "changes nothing."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            inputs.layer("DESIGN", tr("Result of Size pipes"), LINES),
            inputs.layer("VALVE_PLAN", tr("Result of Place valves"), POINTS),
            QgsProcessingParameterVectorLayer("PIPES", tr("Your pipes, to be changed"), [LINES]),
            QgsProcessingParameterVectorLayer(
                "VALVES", tr("Your valves, to be changed"), [LINES, POINTS], optional=True
            ),
            inputs.flag("SAVE", tr("Save the edits (they cannot then be undone)")),
            *(option for option in inputs.reading_options() if option.name() in READING_OPTIONS),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Value("pipes_changed", tr("Pipes changed"), int),
            outputs.Value("valves_changed", tr("Valves changed or added"), int),
        ]

    def flags(self) -> Any:
        return super().flags() | MAIN_THREAD_ONLY  # layers are edited on the thread that owns them

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self._project = context.project()
        self._layers = {
            role: layer
            for role in (Role.PIPES, Role.VALVES)
            if (layer := self.parameterAsVectorLayer(parameters, role.name, context)) is not None
        }
        return super().prepareAlgorithm(parameters, context, feedback)

    def execute(self, keywords: dict[str, Any], feedback: Feedback) -> Result:
        from ...engine.api.apply import applied
        from .. import editing

        layers, project = vars(self).pop("_layers"), self._project
        saving = keywords.pop("save", False)
        given = {name: value for name, value in keywords.items() if name not in ("pipes", "valves")}
        targets = {
            role: editing.read_target(own, project, feedback) for role, own in layers.items()
        }
        result = applied(targets, **given, feedback=feedback)
        changes = [(layers[role], edits) for role, edits in result.details.items() if edits.changed]
        editing.edit(changes, feedback)
        # Nobody could save the edits of a layer that goes away with this run.
        shown = project.mapLayers().values() if project is not None else ()
        saved = [layer for layer, _ in changes if saving or layer not in shown]
        editing.save(saved)
        if not changes:
            feedback.info(tr("The layers already hold this result."))
        elif len(saved) < len(changes):
            feedback.warn(tr("The edits are not saved yet. Save the layers, or undo the edits."))
        return result
