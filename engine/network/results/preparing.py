"""The joins and pieces that Prepare network maps, and its marks on the network."""

from enum import Enum

from ...runtime.i18n import translatable
from .field import ResultField, number, text, whole


class Kind(Enum):
    """Of a join."""

    GAP = "gap"
    OVERSHOOT = "overshoot"
    CROSSING = "crossing"
    DOUBLED = "doubled"
    DRAWN = "drawn"


KINDS = {
    Kind.GAP: translatable("Gap"),
    Kind.OVERSHOOT: translatable("Overshoot"),
    Kind.CROSSING: translatable("Crossing"),
    Kind.DOUBLED: translatable("Doubled junction"),
    Kind.DRAWN: translatable("Drawn by hand"),
}

ACCEPT = text("accept", translatable("Make this join"), "yes no pending")
RANK = whole("rank", translatable("Rank"))
KIND = text("kind", translatable("Kind of join"), " ".join(kind.value for kind in Kind))
GAP = number("gap_m", translatable("Distance"), "m", 2)
LENGTH_BACK = number("back_m", translatable("Length that it connects"), "m", 1)
DEMAND_BACK = number("back_lps", translatable("Demand that it connects"), "L/s", 4)
FROM_PIPE = text("from_pipe", translatable("From pipe"))
TO_PIPE = text("to_pipe", translatable("To pipe"))
CAUTION = text("caution", translatable("Caution"))

PIECE = whole("piece", translatable("Piece"))
SUPPLIED = ResultField("supplied", translatable("Has a path to a source"), kind=bool)

FILLED = text("filled", translatable("Values that were filled in, and from where"))
