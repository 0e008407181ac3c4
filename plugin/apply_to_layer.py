"""The one algorithm that changes its inputs: the library's job gives changed copies instead."""

from typing import Any

from ..engine.api.declarations.editing import Application
from ..engine.api.declarations.network import Reading
from ..engine.network.features import LINK_ROLES
from ..engine.runtime.feedback import Feedback
from ..engine.runtime.i18n import tr
from ..engine.tables.table import Table
from .algorithm import Algorithm
from .compat import MAIN_THREAD_ONLY


class ApplyToLayer(Algorithm):
    def flags(self) -> Any:
        return super().flags() | MAIN_THREAD_ONLY  # layers are edited on the thread that owns them

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self._project = context.project()
        self._layers = {
            role: layer
            for role in LINK_ROLES
            if (layer := self.parameterAsVectorLayer(parameters, role.name, context)) is not None
        }
        return super().prepareAlgorithm(parameters, context, feedback)

    def execute(self, keywords: dict[str, Any], feedback: Feedback) -> Any:
        from ..engine.api.apply import applied
        from ..engine.api.job.running import filled, values_for
        from . import editing

        layers, project = vars(self).pop("_layers"), self._project
        # The layers themselves are edited, so the job is not given their rows.
        unread = {role.value: Table(role.value, {}) for role in layers}
        values = values_for(self.job, keywords | unread)
        asked = filled(Application, values)
        targets = {
            role: editing.read_target(own, project, feedback) for role, own in layers.items()
        }
        result = applied(targets, asked, filled(Reading, values), feedback)
        changes = [(layers[role], edits) for role, edits in result.details.items() if edits.changed]
        editing.edit(changes, feedback)
        # Nobody could save the edits of a layer that goes away with this run.
        shown = project.mapLayers().values() if project is not None else ()
        saved = [layer for layer, _ in changes if asked.save or layer not in shown]
        editing.save(saved)
        if not changes:
            feedback.info(tr("The layers already hold this result."))
        elif len(saved) < len(changes):
            feedback.warn(tr("The edits are not saved yet. Save the layers, or undo the edits."))
        return result
