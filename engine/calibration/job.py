"""Calibration from end to end: compare, fit, suspect, check, and say where to measure next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.leakage import varies
from ..analysis.period import fed_tanks
from ..network.features import MappedNetwork
from ..network.model import Network
from ..network.operations import controlled_links
from ..network.schedule import Operations
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import SILENT, Cancelled, Feedback, Stage
from ..runtime.i18n import tr
from ..tables.units import Quantity, factor
from .fit import Fit, Fitter, next_gauges, told_groups
from .groups import Groups, make_groups
from .model import Model, Trial, in_epanet
from .readings import FLOW, LEVEL, PRESSURE, Readings, rmse
from .suspects import Suspect, find_suspects

FITTED_HOURS, FITTED_READINGS = 48.0, 48  # of each gauge's record; the rest are only compared
AT_THE_START = 0.5  # hours within which a level is the tank's starting level
FOLDS, NEXT_GAUGES = 5, 5


@dataclass(frozen=True, eq=False)
class Calibration:
    """The modelled readings are EPANET's, on networks that hold no suspect."""

    network: Network
    groups: Groups
    shift: Floats
    uncertainty: Floats  # of each shift: one standard deviation
    told: Bools
    readings: Readings
    before: Floats
    after: Floats
    held_out: Floats  # each from a fit that did not see its gauge; NaN if there was none
    suspects: list[Suspect]
    if_suspect: Floats  # with the first suspect put right; NaN if there is none
    next_junctions: Ints
    next_uncertainty: Floats  # m
    gauge_error: float
    findings: tuple[Finding, ...] = ()

    def errors(self, modelled: Floats) -> Floats:
        """In metres, of the pressures and levels that have one."""
        error = (modelled - self.readings.value)[~self.readings.of_kind(FLOW)]
        return error[np.isfinite(error)]

    def by_gauge(self, values: Floats, squared: bool = False) -> Floats:
        """Each gauge's mean, or its root mean square."""
        gauge, count = self.readings.gauge, len(self.readings.gauges)
        with np.errstate(invalid="ignore"):
            mean = np.bincount(gauge, values ** (1 + squared), count) / np.bincount(
                gauge, None, count
            )
        return np.sqrt(mean) if squared else mean

    @property
    def at_bound(self) -> Bools:
        low, high = self.groups.bounds()
        ends = (self.shift < low + 0.02) | (self.shift > high - 0.02)
        return self.told & ends & (abs(self.shift) > 0.05)


def calibrate(
    mapped: MappedNetwork, readings: Readings, field: str, gauge_error: float, feedback: Feedback
) -> Calibration:
    given = mapped.network
    network, readings = _with_levels(given, _timed(given, readings, feedback), feedback)
    readings, before = _compared(network, readings, feedback)
    groups = make_groups(replace(mapped, network=network), field, readings)
    fitter = Fitter(Model(groups, readings.take(_thinned(readings)), feedback), gauge_error)
    fit = fitter.fit(Trial(np.zeros(len(groups))))
    feedback.progress(0.15)

    suspects, held_out = list[Suspect](), np.full(len(readings), np.nan)
    told, ahead = told_groups(fit.slopes), (np.empty(0, np.int64), np.empty(0))
    final = Trial(fit.trial.shift * told)
    try:
        suspects = find_suspects(fitter, fit, Stage(feedback, 0.15, 0.8))
        # Fitted as if the first suspect were true, so that roughness does not stand in for it.
        fit = fitter.fit(suspects[0].fit.trial) if suspects else fit
        told = told_groups(fit.slopes)
        final = Trial(fit.trial.shift * told, fit.trial.mistake)
        final = fitter.fit(final, told).trial
        held_out = _held_out(fitter, final, told, readings, Stage(feedback, 0.8, 1.0))
        ahead = next_gauges(fitter, fit, NEXT_GAUGES)
    except Cancelled:
        feedback.warn(tr("Cancelled. The fit is kept, but its checks are not complete."))

    fitted = groups.applied(final.shift)
    if_suspect = np.full(len(readings), np.nan)
    if final.mistake:
        stores = np.flatnonzero(fed_tanks(fitted)).tolist()
        if_suspect = in_epanet(*final.mistake.applied(fitted, readings), SILENT, stores)
        suspects[0] = replace(suspects[0], mistake=final.mistake)
    found = Calibration(
        fitted.with_nodes(head=given.nodes.head),  # the day's tank levels are not the model's
        groups,
        final.shift,
        _uncertainty(fitter, fit),
        told,
        readings,
        before,
        in_epanet(fitted, readings, SILENT),
        held_out,
        suspects,
        if_suspect,
        *ahead,
        gauge_error,
    )
    return replace(found, findings=tuple(_findings(found)))


def _timed(network: Network, readings: Readings, feedback: Feedback) -> Readings:
    """In a network that nothing moves, every hour is the same instant."""
    own = network.operations or Operations()
    if (
        varies(network)
        or own.head_patterns
        or controlled_links(network)
        or fed_tanks(network).any()
    ):
        return readings
    if len(np.unique(readings.hour[np.isfinite(readings.hour) & (readings.test_node < 0)])) > 1:
        message = tr("The readings have hours, but the network's demand is the same all day.")
        feedback.report([_warning("no_pattern", message, tr("Give a daily curve in PATTERN."))])
    return replace(readings, hour=np.full(len(readings), np.nan))


def _with_levels(
    network: Network, readings: Readings, feedback: Feedback
) -> tuple[Network, Readings]:
    """A level at the instant or the start is where its tank stands. Later ones are compared."""
    given = readings.of_kind(LEVEL) & ~(readings.hour > AT_THE_START)
    head, names = network.nodes.head.copy(), []
    for number in np.unique(readings.gauge[given]):
        gauge = readings.gauges[number]
        tank, level = (
            network.nodes.tank[gauge.row],
            readings.value[given & (readings.gauge == number)],
        )
        if not tank.min_level - 0.1 <= level.mean() <= tank.max_level + 0.1:
            message = tr("The level read at {name} is outside its tank's range.", name=gauge.name)
            raise QaudalError(Finding("bad_level", message, features=(gauge.name,)))
        within = np.clip(level.mean(), tank.min_level, tank.max_level)
        head[gauge.row] = network.nodes.elevation[gauge.row] + within
        names.append(gauge.name)
    if names:
        feedback.info(
            tr("For the fit, tanks start at the levels read at {names}.", names=listed(names))
        )
    return network.with_nodes(head=head), readings.take(~given)


def _compared(network: Network, readings: Readings, feedback: Feedback) -> tuple[Readings, Floats]:
    """The readings that the model has an answer for, and those answers."""
    modelled = in_epanet(network, readings, feedback) if len(readings) else np.empty(0)
    if not np.isfinite(modelled).any():
        message = tr("No reading can be compared with the model.")
        remedy = tr("Give pressures or flows, and check that Simulate network runs.")
        raise QaudalError(Finding("no_readings", message, remedy))
    if lost := tuple(
        readings.gauges[g].name for g in np.unique(readings.gauge[np.isnan(modelled)])
    ):
        message = tr(
            "Some readings of {names} are left out: the model has no water or no balance then.",
            names=listed(lost),
        )
        feedback.report([_warning("unmodelled", message, "", lost)])
    readings, modelled = readings.take(np.isfinite(modelled)), modelled[np.isfinite(modelled)]
    used, gauge = np.unique(readings.gauge, return_inverse=True)
    gauges = [readings.gauges[number] for number in used]
    for number, meter in enumerate(gauges):
        own = gauge == number
        if meter.kind == FLOW and readings.value[own].min() >= 0 > modelled[own].mean():
            gauges[number], modelled[own] = replace(meter, sign=-1.0), -modelled[own]
            message = tr(
                "Meter {name} is taken to count against the way its link is drawn.", name=meter.name
            )
            feedback.info(message)
    readings = replace(readings, gauges=tuple(gauges), gauge=gauge)
    _question_unit(readings, modelled)
    return readings, modelled


def _question_unit(readings: Readings, modelled: Floats) -> None:
    wet = readings.of_kind(PRESSURE) & (modelled > 1)
    if len(np.unique(readings.gauge[wet])) < 3:
        return
    for unit, within in (("bar", 0.3), ("kPa", 0.3), ("psi", 0.04)):
        ratio = readings.value[wet] * (factor(Quantity.PRESSURE, unit) or 1) / modelled[wet]
        if (abs(ratio - 1) < within).mean() > 0.8:
            message = tr("The pressures were read as metres, but they look like {unit}.", unit=unit)
            remedy = tr("Put the unit in the column's name, as in pressure ({unit}).", unit=unit)
            raise QaudalError(Finding("pressure_unit", message, remedy))


def _thinned(readings: Readings) -> Bools:
    """Every test and instant, and of each gauge's first two days some readings evenly apart."""
    kept = np.isnan(readings.hour) | (readings.test_node >= 0)
    for gauge in range(len(readings.gauges)):
        own = np.flatnonzero((readings.gauge == gauge) & ~kept)
        own = own[np.argsort(readings.hour[own], kind="stable")]
        own = own[readings.hour[own] <= readings.hour[own].min(initial=np.inf) + FITTED_HOURS]
        kept[own[:: max(-(-len(own) // FITTED_READINGS), 1)]] = True
    return kept


def _uncertainty(fitter: Fitter, fit: Fit) -> Floats:
    """Wider where the misfit that is left shows that the gauge error was too hopeful."""
    excess = max(fit.cost / (fitter.weight**2).sum(), 1.0)
    return np.sqrt(np.diag(replace(fit, slopes=fit.slopes / np.sqrt(excess)).covariance))


def _held_out(
    fitter: Fitter, final: Trial, told: Bools, readings: Readings, feedback: Feedback
) -> Floats:
    gauges = np.unique(readings.gauge[~readings.of_kind(FLOW)])
    found, folds = np.full(len(readings), np.nan), min(FOLDS, len(gauges))
    for fold in range(folds if folds > 1 else 0):
        feedback.progress(fold / folds)
        unseen = gauges[fold::folds]
        fit = fitter.fit(final, told, ~np.isin(fitter.model.readings.gauge, unseen), rounds=10)
        rows = np.isin(readings.gauge, unseen)
        network = fitter.model.groups.applied(fit.trial.shift)
        found[rows] = in_epanet(network, readings.take(rows), feedback)
    return found


def _findings(found: Calibration) -> Iterator[Finding]:
    names = np.array([group.name for group in found.groups.each], object)
    if untold := tuple(names[~found.told]):
        message = tr(
            "The readings cannot tell {names:group|groups} {names}, so {names:it is|they are} left "
            "as given.",
            names=listed(untold),
        )
        remedy = tr("Hydrant tests, or more gauges, would tell more.")
        yield Finding("untold_groups", message, remedy, Severity.NOTE, features=untold)
    if extreme := tuple(names[found.at_bound]):
        message = tr(
            "{names:Group|Groups} {names} reached the end of the physical range. Do not trust "
            "{names:that value|those values}.",
            names=listed(extreme),
        )
        remedy = tr("Look for closed valves, and check diameters, demands and elevations.")
        yield _warning("at_bound", message, remedy, extreme)
    if np.isnan(found.after).any():
        yield _warning("unconverged", tr("EPANET could not balance the network."), "")
    left = rmse(found.errors(found.if_suspect if found.suspects else found.after))
    if left > 5 * found.gauge_error:
        message = tr("An error of {error:.2f} m is left unexplained.", error=left)
        remedy = tr("There may be several mistakes. Check the gauges with the largest errors.")
        yield _warning("unexplained", message, remedy)


def _warning(code: str, message: str, remedy: str, names: tuple[str, ...] = ()) -> Finding:
    return Finding(code, message, remedy, Severity.WARNING, features=names)
