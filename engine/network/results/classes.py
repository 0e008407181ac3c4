"""The classes in which pressures are drawn, the same on the map and in a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.i18n import tr

# Both ramps darken steadily, so that they also read in grey.
USUAL_COLOURS = ("#ffffff", "#c6dbef", "#6baed6", "#2171b5", "#08306b")
HIGH_COLOURS = ("#f7c6e4", "#e86fb5", "#a8186e", "#49002f")
HIGH = (60.0, 80.0, 100.0, 150.0)  # m. Codes allow 50 to 70, and pipes bear 60, 100 or 160.
EXCESSES = (10.0, 20.0, 40.0)  # m over a maximum


@dataclass(frozen=True)
class PressureClass:
    label: str
    low: float
    high: float
    colour: str
    step: int = 0  # of the high ones, from 1: each is drawn larger, and not as a dot

    def holds(self, values: Floats) -> np.ndarray:
        return (values >= self.low) & (values < self.high)


def pressure_classes(pressures: Sequence[float] | Floats) -> list[PressureClass]:
    """Round steps that suit the network up to 60 m, and from there the same in every network."""
    values = np.asarray(pressures, float)
    values = values[np.isfinite(values)]
    usual = values[values < HIGH[0]]
    top = float(values.max(initial=0.0))
    steps = [each for each in _round_breaks(usual) if each < HIGH[0]] if len(usual) else []
    high = [each for each in HIGH if each <= top]
    picks = np.linspace(0, len(USUAL_COLOURS) - 1, len(steps) + 1).round().astype(int)
    looks = [(USUAL_COLOURS[pick], 0) for pick in picks]
    looks += [(colour, step) for step, colour in enumerate(HIGH_COLOURS[: len(high)], 1)]
    ranges = pairwise([-inf, *steps, *high, inf])
    return [
        PressureClass(_span(low, limit if limit < inf else ceil(top)), low, limit, *look)
        for (low, limit), look in zip(ranges, looks, strict=True)
    ]


def excess_classes() -> list[PressureClass]:
    """How far a pressure is over its maximum."""
    ranges = zip(pairwise([-inf, *EXCESSES, inf]), HIGH_COLOURS, strict=True)
    return [
        PressureClass(tr("Too high by {span}", span=_span(low, high)), low, high, colour, step)
        for step, ((low, high), colour) in enumerate(ranges, 1)
    ]


def _span(low: float, high: float) -> str:
    if low == -inf:
        return f"< {high:g} m"
    return f"{low:g} – {high:g} m" if low < high < inf else f"≥ {low:g} m"


def _round_breaks(values: Floats) -> list[float]:
    """Round numbers, at least one, that cut the bulk of the values into five classes at most."""
    low, high = np.percentile(values, [2, 98])
    least = max(high - low, 1e-3 * abs(high), 1e-3) / (len(USUAL_COLOURS) - 1)
    power = 10 ** np.floor(np.log10(least))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= least)
    start = np.floor(low / step) + 1
    found = np.arange(start, max(high / step, start + 0.5))[: len(USUAL_COLOURS) - 1]
    return [float(n * step) for n in found]
