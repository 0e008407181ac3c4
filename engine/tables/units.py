"""The units that people write, as factors to SI."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

FOOT = 0.3048
INCH = 0.0254
GALLON = 231 * INCH**3
DAY = 86400.0


class Quantity(Enum):
    NONE = "none"
    LENGTH = "length"  # also elevation and head
    DIAMETER = "diameter"
    PRESSURE = "pressure"  # as metres of head
    FLOW = "flow"
    VOLUME = "volume"
    POWER = "power"
    PRICE = "price"  # of a length of pipe


def _spelled(*units: tuple[float, str]) -> dict[str, float]:
    return {spelling: factor for factor, spellings in units for spelling in spellings.split()}


_LENGTHS = _spelled(
    (1.0, "m mt mts metro metros metre metres meter meters msnm masl mca"),
    (1e-3, "mm milimetros millimetres millimeters"),
    (1e-2, "cm"),
    (1e3, "km"),
    (FOOT, "ft feet foot pie pies"),
    (FOOT / 1000, "mft"),
    (INCH, "in inch inches pulg plg pulgada pulgadas"),
)
_FACTORS: dict[Quantity, dict[str, float]] = {
    Quantity.NONE: {},
    Quantity.LENGTH: _LENGTHS,
    Quantity.DIAMETER: _LENGTHS,
    Quantity.PRESSURE: _spelled(
        (1.0, "m mca mh2o metros metres meters"),
        (FOOT, "ft feet pies"),
        (FOOT / 0.4333, "psi"),  # EPANET's factor
        (1 / 9.80665, "kpa"),
        (100 / 9.80665, "bar"),
        (10.0, "kgcm2"),
    ),
    Quantity.FLOW: _spelled(
        (1e-3, "lps ls lts lseg ltseg"),
        (1e-3 / 60, "lpm lmin"),
        (1e-3 / 3600, "lph lh"),
        (1e-3 / DAY, "lpd ld ldia lday"),
        (1e3 / DAY, "mld"),
        (1.0, "cms m3s"),
        (1 / 3600, "cmh m3h"),
        (1 / DAY, "cmd m3d m3dia m3day"),
        (12 / (365 * DAY), "m3mes m3month"),
        (1 / (365 * DAY), "m3ano m3year"),
        (FOOT**3, "cfs"),
        (GALLON / 60, "gpm"),
        (1e6 * GALLON / DAY, "mgd"),
        (4546.09 / DAY, "imgd"),
        (43560 * FOOT**3 / DAY, "afd"),
    ),
    Quantity.VOLUME: _spelled((1.0, "m3"), (FOOT**3, "ft3")),
    Quantity.POWER: _spelled((1.0, "w"), (1e3, "kw"), (745.7, "hp"), (735.5, "cv")),
    Quantity.PRICE: _spelled(
        (1.0, "m ml metro metre meter"), (1 / FOOT, "ft foot pie"), (1e-3, "km")
    ),
}


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a name, without case, accents or punctuation: `Diámetro (")` is diametro, in."""
    marked = re.sub("[\"″”]|''", " in ", text).replace("Ø", " diam ").replace("ø", " diam ")
    letters = unicodedata.normalize("NFKD", marked).casefold()
    return tuple(
        re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    )


def plain(text: str) -> str:
    """A name reduced to what counts when it is compared."""
    return "".join(words(text))


def factor(quantity: Quantity, unit: str) -> float | None:
    """What one of this unit is in SI, or None if it is no unit of the quantity."""
    return _FACTORS[quantity].get(plain(unit))
