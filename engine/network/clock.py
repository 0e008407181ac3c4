"""A period's hours as people read them: by the day, and by the model's own clock."""

from ..runtime.i18n import tr
from .model import Network
from .schedule import DAY, HOUR

MINUTE = 60


def clock_start(network: Network) -> int:
    """The seconds after midnight at which the model's hour 0 falls."""
    return network.operations.times.clock_start if network.operations else 0


def clock_time(network: Network, hour: float) -> str:
    """Hours from the model's start as "day 4, 10:25". It reads well after "on"."""
    day, seconds = divmod(round((clock_start(network) + hour * HOUR) / MINUTE) * MINUTE, DAY)
    return tr("day {day}, {time}", day=day + 1, time=time_of_day(seconds))


def time_of_day(seconds: int) -> str:
    return f"{seconds % DAY // HOUR:02}:{seconds % HOUR // MINUTE:02}"
