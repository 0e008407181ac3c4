"""The largest input supported, so that more is refused at once and not after minutes."""

from pathlib import Path

from ..runtime.errors import Finding, QaudalError
from ..runtime.i18n import tr

MOST_FEATURES = 500_000  # in any one layer
LARGEST_INP, LARGEST_SPREADSHEET = 200, 100  # MB


def refuse_oversize(name: str, count: int) -> None:
    if count > MOST_FEATURES:
        message = tr(
            "{name} is too large: {count} {count:row|rows}, where Qaudal takes up to {most}.",
            name=name,
            count=count,
            most=MOST_FEATURES,
        )
        remedy = tr("Select or filter one part of the network, such as a pressure zone.")
        raise QaudalError(Finding("too_large", message, remedy, layer=name))


def refuse_large_file(path: Path, megabytes: int) -> None:
    if path.stat().st_size > megabytes * 1_000_000:
        message = tr(
            "{path} is over {most} MB, the most that Qaudal reads.", path=path, most=megabytes
        )
        raise QaudalError(Finding("too_large", message))
