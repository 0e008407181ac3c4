"""The table of what the values in a user's fields mean."""

from ...runtime.i18n import translatable
from .field import text, whole
from .problems import FIELD, LAYER

__all__ = ["COUNT", "CURVE", "FIELD", "LAYER", "MEANING", "VALUE"]

VALUE = text("value", translatable("Value"))
COUNT = whole("count", translatable("Features"))
MEANING = text("meaning", translatable("Meaning"))
CURVE = text("curve", translatable("Pump curve: L/s and m"))
