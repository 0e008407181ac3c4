"""The result fields that say which limit a feature breaks. Their codes follow `KINDS`."""

from ..network.results import ResultField
from ..runtime.i18n import translatable
from .limits import KINDS

LABEL = translatable("Limit not met")
# The gravest come first.
PIPE_BREACH = ResultField(
    "breach", LABEL, kind=str, codes=tuple(kind.code for kind in KINDS if kind.of_links)
)
JUNCTION_BREACH = ResultField(
    "breach",
    LABEL,
    kind=str,
    codes=(
        "cut_off",
        "too_high_to_serve",
        "weak_supply",
        *(kind.code for kind in KINDS if not kind.of_links),
        "negative_pressure",
    ),
)
