"""Numbers and names as a report shows them."""

import html
import re
from typing import Any

import numpy as np

from ..runtime.i18n import tr

# Characters that XML, and so a workbook, cannot hold.
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def number(value: float, decimals: int = 0) -> str:
    """Thousands apart by a space, and a decimal point: unambiguous in either language."""
    if not np.isfinite(value):
        return "–"
    return f"{round(float(value), decimals) + 0.0:,.{decimals}f}".replace(",", "\xa0")


def yes_or_no(value: Any) -> str:
    return tr("Yes") if value else tr("No")


def writable(text: object) -> str:
    return UNWRITABLE.sub("\ufffd", str(text))


def escaped(text: object) -> str:
    return html.escape(writable(text))


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, (float, np.floating)) and not np.isfinite(value))
