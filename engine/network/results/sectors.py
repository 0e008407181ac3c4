"""A feature's sector, and the summary that has a row for each sector."""

from ...runtime.i18n import translatable
from .field import number, text, whole

SECTOR = text("sector", translatable("Sector"))
STATUS = text("status", translatable("Status"), "ok infeasible cancelled failed")
PIPES = whole("pipes", translatable("Pipes"))
PIPE_LENGTH = number("length_m", translatable("Length of pipe"), "m", 2)
INFLOW = number("inflow_lps", translatable("Inflow from other sectors"), "L/s")
FED_BY = text("fed_by", translatable("Sectors that feed it"))
MESSAGE = text("message", translatable("Why it has no result"))

# Failures of its pipes
CLOSURES_TRIED = whole("closures", translatable("Closures calculated"))
CRITICAL = whole("critical", translatable("Closures that leave demand unserved"))
WORST_CLOSURE = text("worst", translatable("Worst closure"))
WORST_UNMET = number("unmet_lps", translatable("Unserved demand in the worst closure"), "L/s")
MOST_LOSING = text("worst_vol", translatable("Closure that loses most water"))
MOST_LOST = number("lost_m3", translatable("Water not delivered in that closure"), "m³")
