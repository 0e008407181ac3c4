"""The base of every algorithm: parameters in, one job of `engine/api`, styled outputs out."""

from __future__ import annotations

from enum import Enum
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import (  # type: ignore[attr-defined]
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.api import find_job
from ..engine.runtime.errors import QaudalError
from ..engine.runtime.feedback import Cancelled, Feedback
from ..engine.runtime.i18n import tr, translatable
from . import dependencies
from .icons import icon, icon_path
from .inputs import comes_last, is_text_table
from .outputs import File, Output
from .preselect import preselect
from .project import Shelf
from .python_thread import on_python_thread

if TYPE_CHECKING:
    from ..engine.api.frame import Result


class Section(Enum):
    """The toolbox's groups."""

    ANALYSIS = translatable("Analysis")
    DESIGN = translatable("Design")
    NETWORK = translatable("Network data")


class Algorithm(QgsProcessingAlgorithm):
    """Its id is its module's name. Each input is passed to the job as its name in lower case.

    Dialogs must open while packages are missing, so a subclass imports no engine module that
    needs more than numpy: the job is found by name when it runs.
    """

    job: str  # a module of engine/api
    title: str  # marked with `translatable`
    section: Section

    def help(self) -> list[str]:
        """Paragraphs of plain text."""
        raise NotImplementedError

    def inputs(self) -> list[Any]:
        """Definitions from `inputs`, or any of Processing's own."""
        raise NotImplementedError

    def outputs(self) -> list[Output]:
        raise NotImplementedError

    def execute(self, keywords: dict[str, Any], feedback: Feedback) -> Result:
        """Runs off the main thread. Override it where keywords and inputs differ."""
        return find_job(self.job)(**keywords, feedback=feedback)

    # The rest is Processing's side.

    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def displayName(self) -> str:
        return tr(self.title)

    def groupId(self) -> str:
        return self.section.name.lower()

    def group(self) -> str:
        return tr(self.section.value)

    def shortHelpString(self) -> str:
        return "".join(f"<p>{escape(paragraph, quote=False)}</p>" for paragraph in self.help())

    def icon(self) -> QIcon:
        return icon(self.name())

    def svgIconPath(self) -> str:
        return str(icon_path(self.name()))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in sorted(self.inputs(), key=comes_last):
            self.addParameter(definition)
        for output in self.outputs():
            output.declare(self)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        # Called only as a dialog opens. Real defaults would leak into scripts and models.
        preselect(self)
        return None

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str | None]:
        stand_ins = {
            definition.name(): QgsVectorLayer("None", "", "memory")
            for definition in self.parameterDefinitions()
            if definition.type() == "source" and is_text_table(parameters.get(definition.name()))
        }
        return super().checkParameterValues({**parameters, **stand_ins}, context)

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        if problem := dependencies.obstacle():
            raise QgsProcessingException(problem)
        from .reading import Inputs

        self._inputs = Inputs(self, parameters, context)
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        from ..engine.api.frame.result import check_writable

        listener, run = _Listener(feedback), Run(self, parameters, context)
        try:
            for output in self.outputs():
                if isinstance(output, File) and (path := output.path(run)):
                    check_writable(path)  # now, not after a long search
            inputs = vars(self).pop("_inputs")
            keywords = inputs.keywords(run.originals, listener)
            result = on_python_thread(lambda: self.execute(keywords, listener))
            written = {output.key: output.write(run, result) for output in self.outputs()}
        except QaudalError as error:
            raise QgsProcessingException(str(error)) from None
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled.")) from None
        written = {key: value for key, value in written.items() if value is not None}
        self._done = result, written
        return written

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        # Layers are styled here because this is the thread that owns them.
        result, written = vars(self).pop("_done", (None, {}))
        run = Run(self, {}, context)
        for output in self.outputs():
            if output.key in written:
                output.finish(run, result, written[output.key])
        return written


class Run:
    """What an output needs in order to write itself."""

    def __init__(self, algorithm: Algorithm, parameters: dict[str, Any], context: Any) -> None:
        from .layers import Originals

        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.originals = Originals()
        self.shelf = Shelf(algorithm.displayName())


class _Listener(Feedback):
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        return self._feedback.isCanceled()
