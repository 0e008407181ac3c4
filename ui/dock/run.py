"""One task's Processing dialog, opened on the chosen network, and what its run said."""

from collections.abc import Iterable, Mapping
from typing import Any

from qgis.core import QgsApplication

from ...engine.api.job import Job, PlanFile
from ...engine.network.checks.faults.of_network import COVERAGE, TOO_MUCH_LEFT_OUT
from ...engine.runtime.errors import Finding
from ...engine.runtime.feedback import Feedback
from ...plugin.compat import ADVANCED, algorithm_dialog, window_of
from ...plugin.my_network import NAMES
from ..dialogs import adapt


class Notes(Feedback):
    """What the panel repeats from a run's log."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.warnings: list[str] = []
        self.errors: list[str] = []
        self.share = ""  # how much of the network is in use

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def error(self, message: str) -> None:
        self.errors.append(message)

    def report(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if finding.code in (COVERAGE.code, TOO_MUCH_LEFT_OUT.code):
                self.share = finding.message


def task_dialog(job: Job, network: Mapping[str, Any], notes: Notes, parent: Any) -> Any:
    """Processing's own dialog, so that the run is in the history and can be made a batch."""
    registry: Any = QgsApplication.processingRegistry()
    algorithm = registry.createAlgorithmById(f"qaudal:{job.algorithm}")
    algorithm.witness = notes
    algorithm.createCustomParametersWidget(parent)
    pipes = algorithm.parameterDefinition("PIPES")
    on_network = "PIPES" in network and pipes is not None and pipes.type() == "source"
    for name in (*NAMES, "NETWORK") if on_network else ():
        if (definition := algorithm.parameterDefinition(name)) is not None:
            definition.setGuiDefaultValueOverride(network[name].id() if name in network else None)
            # Not hidden: the history leaves hidden parameters out.
            definition.setFlags(definition.flags() | ADVANCED)
    for output in job.gives:
        if isinstance(output, PlanFile):
            algorithm.parameterDefinition(output.keyword.upper()).setCreateByDefault(True)
    dialog = algorithm_dialog(algorithm, parent)
    if on_network:
        window_of(dialog).setWindowTitle(f"{algorithm.displayName()} · {network['PIPES'].name()}")
    adapt(dialog)
    return dialog
