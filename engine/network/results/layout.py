"""The fields of sectors that are traced or designed: their devices, crossings and order."""

from ...runtime.i18n import translatable
from .field import number, text, whole
from .valves import ZONE_COLOURS

# From S1 and round again, on the map and in the report.
SECTOR_COLOURS = (*ZONE_COLOURS[:5], "#b8a400", "#7a4fa3", "#8c564b")

# Devices, and the links that take them
LINK = text("link_id", translatable("Link"))
ACTION = text("action", translatable("Action"), "meter close")
EXISTS = whole("existing", translatable("The device exists already"))
METERED = whole("sec_meter", translatable("Has a sector meter"))
FROM_SECTOR = text("from_sec", translatable("Sector that the water leaves"))
TO_SECTOR = text("to_sec", translatable("Sector that the water enters"))
STEP = whole("step", translatable("Step in the order of building"))

# A row for each sector
INLETS = whole("inlets", translatable("Inlets"))
OUTLETS = whole("outlets", translatable("Outlets"))
UNMETERED = whole("unmetered", translatable("Inlets and outlets with no meter"))
SOURCES = whole("sources", translatable("Reservoirs and tanks"))
CUSTOMERS = number("customers", translatable("Customers"))
BASE_DEMAND = number("demand_lps", translatable("Base demand"), "L/s")
RELIEF = number("relief_m", translatable("Height from the lowest junction to the highest"), "m", 2)

# A row for each number of sectors
SECTORS = whole("sectors", translatable("Sectors"))
METERS = whole("meters", translatable("Meters"))
MEETS = whole("meets", translatable("Meets the request"))
