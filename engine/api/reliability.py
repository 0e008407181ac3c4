"""Pipe failures as one step of another job, so that both give the same figures."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..analysis.closures.losses import follow
from ..analysis.closures.sweep import sweep
from ..failures.analysis import Failures
from ..failures.request import Choice, Isolation, Timing
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, Severity
from ..runtime.feedback import Feedback, Stage
from .declarations.failures import Study
from .pipe_failures import studied
from .results import Result
from .source import NetworkInput


class Step(Stage):
    """Another job's stretch of the progress bar. Its warnings are passed on, under a heading."""

    def __init__(self, whole: Feedback, start: float, end: float, heading: str = "") -> None:
        super().__init__(whole, start, end)
        self.heading = f"{heading}: " if heading else ""
        self.findings: list[Finding] = []

    def warn(self, message: str) -> None:
        self.report([Finding("warning", message, "", Severity.WARNING)])

    def report(self, findings: Iterable[Finding]) -> None:
        told = [self.headed(each) for each in findings if each.severity is not Severity.NOTE]
        self.findings += told
        self.whole.report(told)

    def headed(self, finding: Finding) -> Finding:
        return replace(finding, message=self.heading + finding.message)


def every_failure(
    source: NetworkInput, isolation: Isolation, study: Study, timing: Timing, feedback: Feedback
) -> Result:
    """Half of the closures would mislead, so a cancel keeps nothing."""
    asked = source, Choice(), isolation, study, timing
    result = studied(*asked, sweep, follow, feedback, rank_valves=False)
    feedback.stop_if_cancelled()
    return result


def volume_per_break(failures: Failures) -> Floats:
    """The m³ that a break in each link leaves unserved; NaN where there is no answer."""
    outages, links = failures.outages, failures.network.links
    pieces = failures.model.volume(outages.share, failures.unserved[outages.closure])
    return np.where(links.is_pipe, np.bincount(outages.link, pieces, len(links)), np.nan)
