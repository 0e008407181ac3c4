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

    def error(self, message: str) -> None:
        """Something that would stop a job, said by one that goes on, as Check network does."""
        self.warn(message)

    def progress(self, fraction: float) -> None:
        pass

    def cancelled(self) -> bool:
        """May be asked from any thread."""
        return False

    def stop_if_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def report(self, findings: Iterable[Finding]) -> None:
        say = {Severity.NOTE: self.info, Severity.WARNING: self.warn, Severity.ERROR: self.error}
        for finding in findings:
            say[finding.severity](str(finding))


class Stage(Feedback):
    """A stretch of the progress bar, with no log."""

    def __init__(self, whole: Feedback, start: float, end: float) -> None:
        self.whole, self.start, self.end = whole, start, end

    def progress(self, fraction: float) -> None:
        self.whole.progress(self.start + fraction * (self.end - self.start))

    def cancelled(self) -> bool:
        return self.whole.cancelled()


SILENT = Feedback()
