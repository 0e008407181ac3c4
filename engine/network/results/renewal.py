"""The fields of a replacement plan."""

from ...runtime.i18n import translatable
from .field import number, whole

REPLACEMENT_YEAR = number("repl_year", translatable("Year of replacement"))
OVERDUE = number("overdue_yr", translatable("Years overdue"))
CYCLE = number("cycle_yr", translatable("Years between later replacements"))
REPLACEMENT_COST = number("repl_cost", translatable("Cost of replacement"))
YEAR = whole("year", translatable("Year"))
CUMULATIVE_COST = number("cum_cost", translatable("Cumulative cost"))
