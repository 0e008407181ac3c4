"""Numbers as people type them: `12,5`, `1.234,5`, `110 mm`, `1 1/2"`, `S/ 12.50`."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..runtime.arrays import Bools, Floats
from .units import Quantity, factor, plain

UNSURE = "?"  # a decimal mark that the file gives reason to doubt

_BLANKS = {
    "",
    "-",
    "--",
    "—",
    "–",
    "null",
    "none",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "n/d",
    "s/d",
    "<na>",
}
_CURRENCY = re.compile(
    r"[A-Z]{0,3}\$|[€£¥₡₲₹]|\bS/\.?|\bBs\.?|\b[QL]\.?(?= ?\d)"
    r"|(?<![A-Za-z])(?:USD|EUR|GBP|PEN|COP|MXN|CLP|ARS|BOB|BRL|CRC|GTQ|DOP|PYG|UYU)(?![A-Za-z])"
)
_SIZE_SIGN = re.compile(r"^(?:dn|d|[øφ⌀])\s*[=:-]?\s*", re.IGNORECASE)
_FRACTION = re.compile(r"(?:(\d{1,3})[ -]+)?(\d{1,2})/([1-9]\d?)(?!\d)(.*)", re.ASCII)
_NUMBER = re.compile(
    r"([+-]?) ?([.,]?\d[\d.,]*(?:[ '’]\d{3}[\d.,]*)*)([eE][+-]?\d+)?(.*)", re.ASCII
)
_BARE = re.compile(r"\d[\d.,]*", re.ASCII)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats  # as written; NaN where blank, unreadable or ambiguous
    factors: Floats  # to SI, where a cell names its own unit; NaN elsewhere
    unreadable: Bools
    ambiguous: Bools  # `1,234`, with nothing to say what the comma is
    assumed: Bools  # `1.234`, with nothing to say what the point is: read as a decimal point

    def in_si(self, column_factor: float) -> Floats:
        return self.values * np.where(np.isnan(self.factors), column_factor, self.factors)


@dataclass(frozen=True)
class _Cell:
    digits: str
    scale: float  # its sign and exponent
    unit: str


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() in _BLANKS
    return value is None or (isinstance(value, (float, np.floating)) and math.isnan(value))


def looks_numeric(value: Any) -> bool:
    if isinstance(value, str):
        cell = _split(value)
        return cell is not None and (not cell.unit or bool(factor(Quantity.LENGTH, cell.unit)))
    return isinstance(value, Real) and not is_blank(value)


def decimal_marks(values: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    cells = (_split(value) for value in values if isinstance(value, str))
    return {_proven_mark(cell.digits) for cell in cells if cell} - {""}


def read_numbers(
    values: Sequence[Any], quantity: Quantity = Quantity.NONE, decimal_mark: str = ""
) -> Numbers:
    """Read a column. Its other cells settle what `1,234` means; failing that, `decimal_mark`."""
    count = len(values)
    numbers, factors = np.full(count, np.nan), np.full(count, np.nan)
    unreadable, ambiguous, assumed = (np.zeros(count, bool) for _ in range(3))
    rows_of: dict[str, list[int]] = {}
    for row, value in enumerate(values):
        if isinstance(value, str):
            rows_of.setdefault(value, []).append(row)
        elif isinstance(value, (float, int, Real, Decimal)) and not isinstance(value, bool):
            numbers[row] = math.inf if isinstance(value, int) and abs(value) > 1e300 else value
        else:
            unreadable[row] = value is not None

    proven = decimal_marks(rows_of)
    mark = UNSURE if len(proven) > 1 else next(iter(proven), decimal_mark)
    for text, rows in rows_of.items():
        if is_blank(text):
            continue
        cell = _split(text)
        unit = factor(quantity, cell.unit) if cell and cell.unit else np.nan
        if cell is None or unit is None:
            unreadable[rows] = True
            continue
        open_question = bool(_EITHER_WAY.fullmatch(cell.digits))
        if open_question and (mark == UNSURE or (not mark and "," in cell.digits)):
            ambiguous[rows] = True
            continue
        own_mark = mark if open_question else _proven_mark(cell.digits)
        number = cell.scale * _value(cell.digits, own_mark or ".")
        for row in rows:  # mostly one, for which indexing by a list is slow
            numbers[row], factors[row] = number, unit
            unreadable[row], assumed[row] = math.isnan(number), open_question and not mark
    # Nothing in a water network is this large, and later arithmetic would overflow.
    unreadable |= np.abs(numbers) > 1e15
    numbers[unreadable] = np.nan
    return Numbers(numbers, factors, unreadable, ambiguous, assumed)


def _split(text: str) -> _Cell | None:
    if len(text) > 100:
        return None
    if _BARE.fullmatch(text):  # nearly every cell
        return _Cell(text, 1.0, "")
    spaced = re.sub("([¼½¾⅛⅜⅝⅞])", r" \1", text.replace("″", '"'))
    text = unicodedata.normalize("NFKC", spaced).replace("⁄", "/").replace("−", "-")
    text = _SIZE_SIGN.sub("", " ".join(_CURRENCY.sub(" ", text).split()).lstrip("'"))
    if fraction := _FRACTION.fullmatch(text):
        whole, above, below, unit = fraction.groups()
        if plain(unit) or int(below) in (2, 4, 8):  # or else it is a date or a code
            return _Cell("1", int(whole or 0) + int(above) / int(below), unit.strip())
    number = _NUMBER.fullmatch(text)
    if number is None:
        return None
    sign, digits, exponent, unit = number.groups()
    if exponent:  # 1.234E+03 has no thousands
        digits = f"0{digits}"
    return _Cell(digits, float(f"{sign}1{exponent or ''}"), unit.strip())


def _proven_mark(digits: str) -> str:
    marks = [character for character in digits if character in ".,"]
    if not marks or _EITHER_WAY.fullmatch(digits):
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:  # 1.234.567
        return "," if marks[0] == "." else "."
    return marks[-1]


def _value(digits: str, mark: str) -> float:
    whole, _, decimals = digits.partition(mark)
    grouped = re.fullmatch(r"\d*|\d{1,3}(?:[., '’]\d{3})+", whole)
    if not grouped or not re.fullmatch(r"\d*", decimals):
        return math.nan
    return float(re.sub(r"\D", "", whole) + "." + decimals + "0")
