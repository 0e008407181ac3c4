"""How long work talks to whoever started it: log, progress and cancel."""

from collections.abc import Iterable

from .errors import Finding, Severity


class Cancelled(Exception):
    """The user cancelled work that has no partial result worth keeping."""


class Feedback:
    """Listens to nothing and never cancels. The plugin and the command line override it."""

    def info(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        pass

    def progress(self, fraction: float) -> None:
        pass

    def cancelled(self) -> bool:
        """May be asked from any thread."""
        return False

    def stop_if_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def report(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            (self.info if finding.severity is Severity.NOTE else self.warn)(str(finding))


SILENT = Feedback()
