"""The hours of the night, and the controls that give valves a second setting in them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..hydraulics.period import WEEK
from ..hydraulics.period.demands import demand_matrix
from ..network.clock import MINUTE, clock_start
from ..network.model import Network, Status
from ..network.operations import at_base, at_time
from ..network.schedule import DAY, HOUR, Control, Operations, Trigger
from ..runtime.arrays import Floats

QUIET = 0.35  # of the way from the quietest hour's demand to the busiest's
SAMPLED = 30 * MINUTE


class Night(NamedTuple):
    """In seconds after midnight, by the model's clock."""

    start: int
    end: int

    def covers(self, network: Network, hour: Any) -> Any:
        """For hours from the model's start."""
        clock = clock_start(network) + np.round(np.multiply(hour, HOUR))
        return (clock - self.start) % DAY < (self.end - self.start) % DAY

    @property
    def times(self) -> dict[str, str]:
        """For the fields of a message."""
        pairs = self._asdict().items()
        return {name: f"{at // HOUR:02}:{at % HOUR // MINUTE:02}" for name, at in pairs}


def total_demand(network: Network, hours: float) -> tuple[Floats, Floats]:
    """Hours from the model's start, and what all customers draw at each."""
    operations = network.operations or Operations()
    times = operations.times
    bases, patterns = demand_matrix(at_base(network))
    seconds = np.arange(0, max(round(hours * HOUR), 1), min(times.pattern_step, SAMPLED))
    step = (seconds + times.pattern_start) // times.pattern_step
    factors = [
        np.take(operations.patterns.get(name) or [1], step, mode="wrap") for name in patterns
    ]
    return seconds / HOUR, np.asarray(bases.maximum(0).sum(axis=0)).ravel() @ np.array(factors)


def quiet_hours(network: Network) -> Night | None:
    """The whole hours round the quietest one in which demand is low on every day of the week."""
    hour, total = total_demand(network, WEEK)
    busiest = np.zeros(24)
    clock = (clock_start(network) + np.round(hour * HOUR).astype(int)) % DAY
    np.maximum.at(busiest, clock // HOUR, total)
    if np.ptp(busiest) <= 1e-6 * busiest.max():
        return None
    quietest = int(busiest.argmin())
    busy = np.flatnonzero(np.roll(busiest > busiest.min() + QUIET * np.ptp(busiest), -quietest))
    return Night(*(int(quietest + at) % 24 * HOUR for at in (busy[-1] + 1, busy[0])))


def with_night_settings(network: Network, settings: Mapping[str, float], night: Night) -> Network:
    """These valves change to their settings when the night starts, and back when it ends."""
    base, hour = at_base(network), (network.operations or Operations()).hour
    operations, first, controls = base.operations or Operations(), base.links.setting.copy(), []
    for name, setting in settings.items():
        row = base.links.index[name]
        for value, time in ((setting, night.start), (float(first[row]), night.end)):
            controls.append(Control(name, Status.ACTIVE, value, Trigger.CLOCKTIME, time))
        if night.covers(network, 0):  # EPANET applies a control only as its time comes round
            first[row] = setting
    operations = replace(operations, controls=(*operations.controls, *controls))
    base = replace(base.with_links(setting=first), operations=operations)
    return base if hour is None else at_time(base, round(hour * HOUR))
