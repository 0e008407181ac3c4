"""The largest input supported, so that more is refused at once and not after minutes."""

from ..errors import Finding, QaudalError
from ..i18n import tr

MOST_FEATURES = 500_000  # in any one layer


def refuse_oversize(name: str, count: int) -> None:
    if count > MOST_FEATURES:
        message = tr(
            "{name} has {count} features; Qaudal takes up to {most} in a layer.",
            name=name,
            count=count,
            most=MOST_FEATURES,
        )
        remedy = tr("Select or filter one part of the network, such as a pressure zone.")
        raise QaudalError(Finding("too_large", message, remedy, layer=name))
