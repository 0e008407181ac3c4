"""A declared job as a Processing algorithm."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any, ClassVar

from qgis.core import (  # type: ignore[attr-defined]
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.api.job import File, Job, Layer
from ..engine.runtime.errors import QaudalError
from ..engine.runtime.feedback import SILENT, Cancelled, Feedback
from ..engine.runtime.i18n import tr
from . import dependencies, outputs
from .icons import icon, icon_path
from .inputs import definitions, fit_to_dialog, is_text_table, with_labels
from .preselect import preselect
from .project import ResultGroup
from .python_thread import leaving_no_cached_crs, on_python_thread
from .selection import offer_selection


class Algorithm(QgsProcessingAlgorithm):
    """Dialogs must open while packages are missing, so whatever needs them is imported late."""

    dialog_opens: ClassVar[Callable[[], object] | None] = None  # tells the desktop, if any

    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job = job
        self.witness: Feedback = SILENT  # also hears the findings, warnings and errors
        self.in_dialog = False
        self._outputs = {out.keyword.upper(): out for out in job.gives if out.in_dialog}
        self._saved: list[str] = []  # the outputs that this run will write

    def execute(self, keywords: dict[str, Any], feedback: Feedback) -> Any:
        """Runs off the main thread, and gives the job's result."""
        from ..engine.api.job.running import run

        result = run(self.job, {**keywords, "feedback": feedback}, self._saved)
        self.witness.report(result.findings)
        return result

    def name(self) -> str:
        return self.job.algorithm

    def displayName(self) -> str:
        return tr(self.job.title)

    def groupId(self) -> str:
        return self.job.section.name.lower()

    def group(self) -> str:
        return tr(self.job.section.value)

    def shortHelpString(self) -> str:
        return "".join(f"<p>{escape(tr(text), quote=False)}</p>" for text in self.job.help)

    def icon(self) -> QIcon:
        return icon(self.name())

    def svgIconPath(self) -> str:
        return str(icon_path(self.name()))

    def createInstance(self) -> Algorithm:
        another = type(self)(self.job)
        another.witness, another.in_dialog = self.witness, self.in_dialog
        return another

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in definitions(self.job):
            self.addParameter(definition)
        for output in self._outputs.values():
            outputs.define(self, output)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        # Called only as a dialog opens. Real defaults would leak into scripts and models.
        self.in_dialog = True
        fit_to_dialog(self)
        offer_selection(self)
        preselect(self)
        if Algorithm.dialog_opens is not None:
            Algorithm.dialog_opens()
        return None

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str | None]:
        stand_ins = {
            name.upper(): QgsVectorLayer("None", "", "memory")
            for name, declared in self.job.parameters.items()
            if declared.form == "layer"
            and (is_text_table(given := parameters.get(name.upper())) or declared.preset(given))
        }
        accepted, reason = super().checkParameterValues({**parameters, **stand_ins}, context)
        return accepted, reason if accepted else self._bad_value(parameters, context) or reason

    def _bad_value(self, parameters: Any, context: Any) -> str:
        """The job's own words, as QGIS does not say which values it would take."""
        if dependencies.obstacle():
            return ""
        from ..engine.api.job.values import checked

        for name, declared in self.job.parameters.items():
            given = parameters.get(name.upper())
            if not isinstance(given, (int, float, str)) or given == "":
                continue
            no_layer = declared.presets and not QgsProcessingUtils.mapLayerFromString(
                str(given), context
            )
            if declared.form in ("number", "integer") or no_layer:
                try:
                    checked(declared, given)
                except QaudalError as error:
                    return self._worded(str(error))
        return ""

    def _worded(self, message: str) -> str:
        return with_labels(self.job, message) if self.in_dialog else message

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        if problem := dependencies.obstacle():
            raise QgsProcessingException(problem)
        from .reading import Inputs

        self._inputs = Inputs(self, parameters, context)
        return True

    @leaving_no_cached_crs()
    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        from ..engine.api.results.result import Stopped, check_writable

        listener = _Listener(feedback, self.witness, self._worded)
        writer = outputs.OutputWriter(self, parameters, context, listener)
        self._saved = writer.asked(self._outputs.values())
        try:
            for path in filter(None, map(writer.path, self._outputs.values())):
                check_writable(path)  # now, not after a long search
            keywords = vars(self).pop("_inputs").keywords(writer.originals, listener)
            try:
                result = on_python_thread(lambda: self.execute(keywords, listener))
            except Stopped as stop:
                self._explain(writer, stop.result, listener)
                raise
            written = self._write(writer, result)
        except QaudalError as error:
            self.witness.error(message := self._worded(str(error)))
            raise QgsProcessingException(message) from None
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled.")) from None
        self._done = result, written
        return written

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        # Layers are styled here because this is the thread that owns them.
        result, written = vars(self).pop("_done", (None, {}))
        group = ResultGroup(self.displayName())
        for key, where in written.items():
            outputs.finish(self._outputs[key], where, result, context, group)
        return written

    def _explain(self, writer: outputs.OutputWriter, result: Any, feedback: Feedback) -> None:
        """Hand over the outputs that show why a job stopped."""
        group = ResultGroup(self.displayName())
        try:
            for key, where in self._write(writer, result).items():
                if isinstance(output := self._outputs[key], Layer):
                    outputs.finish_stopped(output, where, result, writer.context, group)
                elif isinstance(output, File):
                    feedback.info(f"{tr(output.label)}: {where}")
        except (QaudalError, QgsProcessingException) as error:  # it must not hide the reason
            feedback.error(str(error))

    def _write(self, writer: outputs.OutputWriter, result: Any) -> dict[str, Any]:
        written = {key: writer.write(output, result) for key, output in self._outputs.items()}
        return {key: value for key, value in written.items() if value is not None}


class _Listener(Feedback):
    def __init__(self, feedback: Any, witness: Feedback, worded: Callable[[str], str]) -> None:
        self._feedback, self._witness, self._worded = feedback, witness, worded

    def info(self, message: str) -> None:
        self._feedback.pushInfo(self._worded(message))

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message := self._worded(message))
        self._witness.warn(message)

    def error(self, message: str) -> None:
        self._feedback.reportError(message := self._worded(message), False)
        self._witness.error(message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        return self._feedback.isCanceled()
