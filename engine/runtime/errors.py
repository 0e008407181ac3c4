"""What goes wrong with a user's input, as data that a log, a layer or a script can use."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from .i18n import NameList, tr

MOST_LISTED = 12


class Severity(IntEnum):
    NOTE = 0  # something assumed or mended
    WARNING = 1  # runs, but may be wrong
    ERROR = 2  # stops the job


@dataclass(frozen=True)
class Finding:
    """One thing to tell the user. `message` and `remedy` are already translated."""

    code: str  # stable and untranslated, for scripts and tests
    message: str
    remedy: str = ""
    severity: Severity = Severity.ERROR
    layer: str = ""
    features: tuple[str, ...] = ()
    field: str = ""
    place: tuple[float, float] | None = None  # in the network's coordinate system

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


class QaudalError(Exception):
    """A job cannot go on, for reasons that the user can mend."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = findings

    def __str__(self) -> str:
        lines = [str(finding) for finding in self.findings[:MOST_LISTED]]
        if len(self.findings) > MOST_LISTED:
            lines.append(tr("… and {count} more.", count=len(self.findings) - MOST_LISTED))
        return "\n".join(lines)


def raise_errors(findings: Iterable[Finding]) -> None:
    """Stop with every error among the findings, if there is one."""
    errors = [finding for finding in findings if finding.severity is Severity.ERROR]
    if errors:
        raise QaudalError(*errors)


def listed(names: Sequence[object]) -> str:
    """Names for a message, cut short when there are many."""
    shown = ", ".join(str(name) for name in names[:MOST_LISTED])
    if len(names) > MOST_LISTED:
        shown = tr("{names} and {count} more", names=shown, count=len(names) - MOST_LISTED)
    text = NameList(shown)
    text.size = len(names)
    return text
