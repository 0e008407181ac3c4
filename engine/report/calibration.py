"""The report of a calibration: measured against modelled, the groups, and what to check."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..calibration import tables
from ..calibration.groups import ROUGHNESS
from ..calibration.job import Calibration
from ..calibration.model import ELEVATION
from ..calibration.readings import BANDS, FLOW, LEVEL, PRESSURE, rmse
from ..network.clock import clock_start
from ..network.model import Headloss
from ..network.results import calibration as fields
from ..network.results.common import ID
from ..network.schedule import HOUR
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import Finding, Severity
from ..runtime.i18n import tr
from ..tables.si import from_si
from . import network_parts as parts
from .content import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    Block,
    Chart,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Series,
    Sheet,
)
from .text import number, yes_or_no

COLOURS = (GREEN, SKY, ORANGE, RED)  # within each band, and beyond the last
SHARES = (0.85, 0.95, 1.0)  # of the readings, that a sound model has within each band
CHARTED, MOST_POINTS = 6, 1500


def band_labels() -> list[str]:
    """For legends."""
    labels = [tr("Error up to {error:g} m", error=band) for band in BANDS]
    return [*labels, tr("Error over {error:g} m", error=BANDS[-1])]


def verdict(found: Calibration) -> str:
    before, after, unseen = (
        rmse(found.errors(m)) for m in (found.before, found.after, found.held_out)
    )
    if np.isnan(after):
        return tr("With no pressures, only the flows were fitted.")
    text = tr(
        "In EPANET, the error at the gauges goes from {before:.2f} m to {after:.2f} m.",
        before=before,
        after=after,
    )
    if np.isnan(unseen):
        return f"{text} {tr('It was not checked at gauges left out of the fit.')}"
    return f"{text} {tr('At gauges left out of the fit it is {error:.2f} m.', error=unseen)}"


def suspect_finding(found: Calibration) -> Iterator[Finding]:
    if not found.suspects:
        return
    message = tables.described(found, found.suspects[0].mistake)
    if np.isfinite(error := rmse(found.errors(found.if_suspect))):
        message += " " + tr("If so, the error would be {error:.2f} m.", error=error)
    remedy = tr(
        "The roughness was fitted as if it were so, but the network does not have that change. "
        "Check the suspects in the field, correct the data and calibrate again."
    )
    names = tuple(tables.suspect_columns(found)[ID])
    yield Finding("suspects", message, remedy, Severity.WARNING, features=names)


def calibration_report(found: Calibration) -> Report:
    stages = [
        (tr("Error before"), found.errors(found.before)),
        (tr("Error after"), found.errors(found.after)),
        (tr("Error at gauges left out of the fit"), found.errors(found.held_out)),
    ]
    stages = [(label, errors) for label, errors in stages if len(errors)]
    passed = None
    if stages:
        within = all(s >= least for s, least in zip(_shares(stages[-1][1]), SHARES, strict=True))
        passed = within and not any(f.severity is Severity.WARNING for f in found.findings)
    gauges, groups = _gauge_sheet(found), _group_sheet(found)
    suspects = _sheet(tr("Suspects to check"), tables.suspect_columns(found), {fields.CAUSE})
    ahead = _sheet(tr("Where to measure next"), tables.next_columns(found))
    nothing = tr("No single mistake explains the readings clearly better than roughness does.")
    about_groups = tr(
        "Roughness is each group's mean, and demand is a factor. The likely values are two "
        "standard deviations either way."
    )
    about_next = tr(
        "A gauge at each of these junctions in turn would do most to narrow the uncertainty of "
        "the pressures in the whole network."
    )
    return Report(
        tr("Calibrate with gauges"),
        verdict(found),
        passed,
        [
            (tr("Gauges"), number(len(found.readings.gauges))),
            *((label, f"{number(rmse(errors), 2)} m") for label, errors in stages),
        ],
        found.findings,
        [
            Section(tr("Map"), [_map(found)]),
            Section(suspects.title, [_untitled(suspects) if len(suspects) else nothing]),
            Section(
                tr("Measured and modelled"), [*_agreement(found, stages), gauges, *_records(found)]
            ),
            Section(groups.title, [about_groups, _untitled(groups)]),
            *([Section(ahead.title, [about_next, _untitled(ahead)])] if len(ahead) else []),
        ],
        [
            (tr("Error of the gauges"), f"{found.gauge_error:g} m"),
            (tr("Errors"), tr("Root mean squares, in metres or, for a flow, in L/s.")),
            *parts.network_assumptions(found.network),
        ],
        [gauges, groups, suspects, _reading_sheet(found)],
    )


def _shares(errors: Floats) -> list[float]:
    return [float((abs(errors) <= band).mean()) for band in BANDS]


def _agreement(found: Calibration, stages: list[tuple[str, Floats]]) -> list[Block]:
    if not stages:
        return []
    shares = from_si(np.array([*(_shares(errors) for _, errors in stages), SHARES]), "%")
    columns = [
        Column(tr("Share of the readings"), [*(label for label, _ in stages), tr("Usual target")]),
        *(
            Column(tr("Within {error:g} m (%)", error=band), shares[:, at], 0)
            for at, band in enumerate(BANDS)
        ),
    ]
    rows = np.flatnonzero(~found.readings.of_kind(FLOW))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_POINTS)).astype(int)]
    measured = found.readings.value[rows]
    series = [
        Series("", [measured.min(), measured.max()], [0, 0], "limit", BLACK),
        Series(tr("Before"), measured, found.before[rows] - measured, "points", GREY),
        Series(tr("After"), measured, found.after[rows] - measured, "points", BLUE),
    ]
    chart = Chart(
        tr("Errors at the gauges"), tr("Measured (m)"), tr("Modelled less measured (m)"), series
    )
    return [Sheet("", columns), chart]


def _records(found: Calibration) -> Iterator[Chart]:
    """Through time, for the gauges that fit worst."""
    readings = found.readings
    error = found.by_gauge(found.after - readings.value, True)
    meter = np.array([gauge.kind == FLOW for gauge in readings.gauges])
    order = np.argsort(-error, kind="stable")
    for at in (*order[~meter[order]][:CHARTED], *order[meter[order]][:CHARTED]):
        rows = np.flatnonzero((readings.gauge == at) & np.isfinite(readings.hour))
        if len(rows) < 3:
            continue
        rows, unit = rows[np.argsort(readings.hour[rows])], "L/s" if meter[at] else "m"
        hour = readings.hour[rows] + clock_start(found.network) / HOUR
        series = [
            Series(
                tr("Measured"),
                hour,
                from_si(readings.value[rows], unit),
                "points" if len(rows) < 100 else "line",
                BLACK,
            ),
            Series(tr("Before"), hour, from_si(found.before[rows], unit), "line", GREY),
            Series(tr("After"), hour, from_si(found.after[rows], unit), "line", BLUE),
        ]
        gauge = readings.gauges[at]
        yield Chart(gauge.name, "", f"{_kinds()[gauge.kind]} ({unit})", series, by_clock=True)


def _kinds() -> dict[str, str]:
    return {PRESSURE: tr("Pressure"), FLOW: tr("Flow"), LEVEL: tr("Level")}


def _sheet(title: str, columns: tables.Fields, without: Any = (), decimals: int = 2) -> Sheet:
    places = {float: decimals, int: 0}
    return Sheet(
        title,
        [
            Column(
                field.alias, field.shown(values), 0 if field.unit == "%" else places.get(field.kind)
            )
            for field, values in columns.items()
            if field not in without
        ],
    )


def _untitled(sheet: Sheet) -> Sheet:
    return Sheet("", sheet.columns)


def _gauge_sheet(found: Calibration) -> Sheet:
    columns = tables.gauge_columns(found)
    columns[fields.READS] = [_kinds()[kind] for kind in columns[fields.READS]]
    order = np.argsort(-columns[fields.ERROR_AFTER], kind="stable")
    return _sheet(tr("Gauges"), {key: np.asarray(values)[order] for key, values in columns.items()})


def _group_sheet(found: Calibration) -> Sheet:
    columns = tables.group_columns(found)
    kinds = columns[fields.CHANGES]
    columns[fields.CHANGES] = [tr("Roughness") if k == ROUGHNESS else tr("Demand") for k in kinds]
    columns[fields.FITTED] = [yes_or_no(told) for told in columns[fields.FITTED]]
    by_c = found.network.headloss is Headloss.HAZEN_WILLIAMS
    decimals = 4 if not by_c else 0 if set(kinds) == {ROUGHNESS} else 2
    return _sheet(tr("Calibration groups"), columns, decimals=decimals)


def _reading_sheet(found: Calibration) -> Sheet:
    readings = found.readings
    unit = np.where(readings.of_kind(FLOW), from_si(1.0, "L/s"), 1.0)
    return Sheet(
        tr("Readings"),
        [
            Column(ID.alias, [readings.gauges[at].name for at in readings.gauge]),
            Column(tr("Hour"), readings.hour, 2),
            Column(tr("Measured"), readings.value * unit, 2),
            Column(tr("Before"), found.before * unit, 2),
            Column(tr("After"), found.after * unit, 2),
        ],
    )


def _map(found: Calibration) -> Map:
    network, gauges = found.network, found.readings.gauges

    def nodes(rows: Any) -> Bools:
        return np.isin(np.arange(len(network.nodes)), list(rows))

    def links(rows: Any) -> Bools:
        return np.isin(np.arange(len(network.links)), list(rows))

    band = np.digitize(found.by_gauge(found.after - found.readings.value, True), BANDS, True)
    first = [suspect.mistake for suspect in found.suspects[:5]]
    on_links = [row for cause, rows, _ in first if cause != ELEVATION for row in rows]
    on_gauges = [gauges[rows[0]].row for cause, rows, _ in first if cause == ELEVATION]
    layers = [
        Layer(tr("Pipe"), network.links.is_pipe, "line", GREY, 1.0),
        *parts.facility_layers(network),
        Layer(tr("Flow meter"), links(g.row for g in gauges if g.kind == FLOW), "valve", BLUE, 5),
        Layer(tr("Suspect pipe or valve"), links(on_links), "line", PINK, 5, named=True),
        Layer(tr("Suspect gauge"), nodes(on_gauges), "ring", PINK, 9, named=True),
        Layer(tr("Where to measure next"), nodes(found.next_junctions), "ring", BLACK, 5),
    ]
    for at, (label, colour) in enumerate(zip(band_labels(), COLOURS, strict=True)):
        rows = (g.row for g, own in zip(gauges, band, strict=True) if own == at and g.kind != FLOW)
        layers.append(Layer(label, nodes(rows), "dot", colour, 4 + at / 2))
    return Map(tr("Errors at the gauges"), network, layers)
