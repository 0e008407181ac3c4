"""Least squares on the readings, pulled towards the starting values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from ..runtime.arrays import Bools, Floats, Ints
from ..tables.si import to_si
from .model import DIAMETER, ELEVATION, SETTING, Mistake, Model, Trial
from .readings import FLOW

METER_ERROR, LEAST_METER_ERROR = 0.02, to_si(0.05, "L/s")  # the first is of its usual flow
# A gauge's errors repeat from hour to hour, so a long record counts as this many readings.
INDEPENDENT = 6
OUTLIER = 4.0  # gauge errors, beyond which a misfit counts in proportion and not squared
FAILED = 1e3  # the misfit of a reading that has no solution
APART = 0.05  # of the network's width; new gauges side by side would only average their noise
STEP = 0.03  # of a shift, for differences
UNTOLD = 0.8  # a group whose uncertainty stays above this share of what it was is left alone


@dataclass(frozen=True, eq=False)
class Fit:
    trial: Trial
    cost: float  # the squares of the misfits and of the shifts
    slopes: Floats  # (readings, groups), weighted, for the groups that were free

    @property
    def covariance(self) -> Floats:
        return covariance(self.slopes)


@dataclass(frozen=True, eq=False)
class Fitter:
    model: Model
    gauge_error: float  # m

    @cached_property
    def error(self) -> Floats:
        """What each reading may be out by."""
        readings = self.model.readings
        squares = np.bincount(readings.gauge, readings.value**2)[readings.gauge]
        usual = np.sqrt(squares / np.bincount(readings.gauge)[readings.gauge])
        return np.where(
            readings.of_kind(FLOW), METER_ERROR * usual + LEAST_METER_ERROR, self.gauge_error
        )

    @cached_property
    def weight(self) -> Floats:
        readings = self.model.readings
        keys = [readings.gauge, readings.test_node]
        _, which, count = np.unique(keys, axis=1, return_inverse=True, return_counts=True)
        return np.sqrt(np.minimum(INDEPENDENT / count, 1.0))[which.ravel()]

    def misfits(self, trials: list[Trial]) -> Floats:
        """(trials, readings), in gauge errors."""
        found = (self.model.predict(trials) - self.model.readings.value) / self.error
        return np.nan_to_num(found, nan=FAILED)

    def slopes(self, trial: Trial) -> Floats:
        """Of the weighted misfits, for every group."""
        size = len(trial.shift)
        steps = STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        found = self.misfits([Trial(trial.shift + step, trial.mistake) for step in steps])
        return _slopes(found, np.full(size, STEP)) * self.weight[:, None]

    def fit(
        self, start: Trial, free: Bools | None = None, used: Bools | None = None, rounds: int = 25
    ) -> Fit:
        """The groups that are not `free` keep their starting values. A mistake's size is fitted."""
        count, mistake = len(start.shift), start.mistake
        groups = np.arange(count) if free is None else np.flatnonzero(free)
        weight = self.weight if used is None else self.weight * used
        low, high = (bound[groups] for bound in self.model.groups.bounds())
        x, step = start.shift[groups], np.full(len(groups), STEP)
        if mistake and (size := _size_range(mistake)):
            x, low, high, step = map(np.append, (x, low, high, step), (mistake.value, *size))
        sized = len(x) > len(groups)

        def trial(x: Floats) -> Trial:
            shift = np.zeros(count)
            shift[groups] = x[: len(groups)]
            return Trial(shift, mistake._replace(value=x[-1]) if mistake and sized else mistake)

        def residuals(x: Floats) -> Floats:
            return np.append(_softened(self.misfits([trial(x)])[0])[0] * weight, x[: len(groups)])

        def jacobian(x: Floats) -> Floats:
            moves = np.vstack([np.zeros(len(x)), np.diag(step), -np.diag(step)])
            found = self.misfits([trial(x + move) for move in moves])
            scale = _softened(found[0])[1] * weight
            return np.vstack([_slopes(found, step) * scale[:, None], np.eye(len(groups), len(x))])

        if not len(x):
            return Fit(trial(x), float((residuals(x) ** 2).sum()), np.empty((len(weight), 0)))
        # The solver's first step is as long as its start, so it must not start at zero.
        origin = np.clip(x, low + 1e-4, high - 1e-4) - step / STEP
        done = least_squares(
            lambda z: residuals(origin + z),
            step / STEP,
            lambda z: jacobian(origin + z),
            (low - origin, high - origin),
            x_scale=step / STEP,
            ftol=1e-3,
            xtol=1e-4,
            max_nfev=rounds,
        )
        slopes = done.jac[: len(weight), : len(groups)]
        return Fit(trial(origin + done.x), 2 * float(done.cost), slopes)


def covariance(slopes: Floats) -> Floats:
    """Of the shifts. With no readings it is the identity."""
    return np.linalg.inv(slopes.T @ slopes + np.eye(slopes.shape[1]))


def told_groups(slopes: Floats) -> Bools:
    """One at a time, since of two groups that look alike, one can be told once the other is set."""
    told = np.ones(slopes.shape[1], bool)
    while told.any():
        left = np.sqrt(np.diag(covariance(slopes[:, told])))
        if left.max() <= UNTOLD:
            break
        told[np.flatnonzero(told)[left.argmax()]] = False
    return told


def next_gauges(fitter: Fitter, fit: Fit, count: int) -> tuple[Ints, Floats]:
    """The junctions at which gauges would most narrow the pressures everywhere, one after another.

    With each comes the uncertainty that would be left, as a mean over the junctions, in metres.
    """
    model, (shift, mistake) = fitter.model, fit.trial
    moves = STEP * np.vstack([np.zeros(len(shift)), np.eye(len(shift))])
    head = model.at_the_instant([Trial(shift + move, mistake) for move in moves]).head
    junctions = np.flatnonzero(model.network.nodes.is_junction & np.isfinite(head).all(axis=0))
    slopes, spread = (head[1:] - head[0]).T[junctions] / STEP, fit.covariance
    taken = np.isin(junctions, [g.row for g in model.readings.gauges if g.kind != FLOW])
    xy, chosen, left = model.network.nodes.xy[junctions], list[int](), list[float]()
    placed = xy[np.isfinite(xy).all(axis=1)]
    apart = APART * np.linalg.norm(np.ptp(placed, axis=0)) if len(placed) else 0.0
    while len(chosen) < count and not taken.all():
        moved = slopes @ spread
        seen = (moved * slopes).sum(axis=1) + fitter.gauge_error**2
        gain = ((moved @ (slopes.T @ slopes)) * moved).sum(axis=1) / seen
        best = int(np.where(taken, -1.0, gain).argmax())
        spread, taken[best] = spread - np.outer(moved[best], moved[best]) / seen[best], True
        taken |= np.linalg.norm(xy - xy[best], axis=1) < apart
        chosen.append(junctions[best])
        left.append(np.sqrt(max(((slopes @ spread) * slopes).sum(axis=1).mean(), 0.0)))
    return np.array(chosen, np.int64), np.array(left)


def _size_range(mistake: Mistake) -> tuple[float, float, float] | None:
    """The least, the most and a small step, for a mistake that has a size."""
    value = mistake.value
    if mistake.cause == DIAMETER:
        return np.log(0.3), np.log(3.0), 0.01
    if mistake.cause == SETTING:
        return 0.2 * value, 5 * value, 0.002 * value
    return (value - 50, value + 50, 0.05) if mistake.cause == ELEVATION else None


def _softened(misfit: Floats) -> tuple[Floats, Floats]:
    """Values whose squares are the soft L1 loss, and their derivatives."""
    root = np.sqrt(1 + (misfit / OUTLIER) ** 2)
    share = np.sqrt(2 / (1 + root))
    return misfit * share, 1 / (root * share)


def _slopes(found: Floats, step: Floats) -> Floats:
    """From a centre, steps up and steps down. A pump that switches on one side is no slope."""
    up, down = found[1 : len(step) + 1] - found[0], found[0] - found[len(step) + 1 :]
    smooth = abs(up - down) <= 0.5 * abs(up + down)
    gentler = np.where(abs(up) < abs(down), up, down)
    # A side that is flat is at the end of a pipe's range, and the other one tells.
    gentler = np.where((gentler == 0) & (abs(up + down) < OUTLIER), up + down, gentler)
    return np.where(smooth, (up + down) / 2, gentler).T / step
