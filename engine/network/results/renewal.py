"""The fields of a replacement plan."""

from ...runtime.i18n import translatable
from .field import number, whole

REPLACEMENT_YEAR = number("repl_year", translatable("Year of replacement"))
OVERDUE = number("overdue_yr", translatable("Years overdue"))
CYCLE = number("cycle_yr", translatable("Years between later replacements"))
REPLACEMENT_COST = number("repl_cost", translatable("Cost of replacement"))
YEAR = whole("year", translatable("Year"))
CUMULATIVE_COST = number("cum_cost", translatable("Cumulative cost"))

# With break records, or under a budget
RECORDED_BREAKS = number("breaks_n", translatable("Breaks in the record"))
CHEAPEST_YEAR = number("due_year", translatable("Cheapest year, with no budget"))
RISK = number("risk_yr", translatable("Risk, as a cost a year"))
RISK_RANK = number("risk_rank", translatable("Rank by risk"))
WORK = number("work", translatable("Number of the street or stretch"))
OLDEST_FIRST_RISK = number("risk_old", translatable("Risk with the oldest first"))
