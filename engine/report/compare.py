"""The report of a comparison of two networks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.changes import ADDED, ASPECTS, CHANGED, REMOVED, SAME, Pairs
from ..analysis.closures.breaks import BreakModel
from ..analysis.comparison import Comparison, Side
from ..network.features import user_ids
from ..network.ids import user_names
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import Finding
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
    Column,
    Layer,
    Map,
    Report,
    Section,
    Sheet,
)
from .text import number

# The classes of a difference in pressure, here and in QGIS: from, to (m), colour, relative size.
CLASSES = (
    (-np.inf, -10.0, "#8c2d04", 1.5),
    (-10.0, -2.0, "#e6550d", 1.2),
    (-2.0, -0.5, "#fdbe85", 0.9),
    (-0.5, 0.5, "#c8c8c8", 0.5),
    (0.5, 2.0, "#9ecae1", 0.9),
    (2.0, 10.0, "#3182bd", 1.2),
    (10.0, np.inf, "#08306b", 1.5),
)


def class_label(low: float, high: float) -> str:
    if low < 0 < high:
        return tr("Within {limit:g} m", limit=high)
    least, most = sorted((abs(low), abs(high)))
    span = f"{least:g} – {most:g}" if np.isfinite(most) else f"> {least:g}"
    return tr("Falls {span} m", span=span) if low < 0 else tr("Rises {span} m", span=span)


def verdict(found: Comparison) -> str:
    links, nodes = found.changes.links, found.changes.nodes
    said = tr(
        "Pipes, pumps and valves: {changed} changed, {added} added and {removed} removed. "
        "Nodes that differ: {nodes}.",
        changed=links.count(CHANGED),
        added=links.count(ADDED),
        removed=links.count(REMOVED),
        nodes=nodes.count(CHANGED, ADDED, REMOVED),
    )
    low = tr(
        "Junctions under their minimum pressure: {first} in the first network, and {other} in the "
        "other.",
        first=_count_low(found.first),
        other=_count_low(found.other),
    )
    return f"{said} {low}"


def comparison_report(
    found: Comparison, findings: Sequence[Finding], breaks: BreakModel | None
) -> Report:
    totals, links, junctions = _totals(found), _links(found), _junctions(found)
    changed = [sheet for sheet in (links, _nodes(found)) if len(sheet)]
    groups = [
        (label, side.lowest[np.isfinite(side.required)], colour)
        for label, side, colour in zip(_headings(), found.sides, (ORANGE, BLUE), strict=True)
    ]
    chart = parts.pressure_chart(tr("Lowest pressure"), groups, found.other.required, np.array([]))
    pricing = tr(
        "Every pipe is priced as new, at the smallest size in the price list that is as wide. "
        "Pumps, tanks and valves are not priced."
    )
    return Report(
        tr("Compare networks"),
        verdict(found),
        None,
        [
            (tr("Cost of the new and resized pipes"), number(found.cost_of_works)),
            (tr("Largest rise in pressure"), f"{number(found.largest_rise, 1)} m"),
            (tr("Largest fall in pressure"), f"{number(found.largest_fall, 1)} m"),
        ],
        findings,
        [
            Section(tr("Side by side"), [replace(totals, title="")]),
            Section(tr("Changes"), [_change_map(found), *changed]),
            Section(tr("Pressures"), [_pressure_map(found), chart, junctions]),
        ],
        [
            *(
                (label, _described(side))
                for label, side in zip(_headings(), found.sides, strict=True)
            ),
            (tr("Minimum pressure"), parts.pressure_limit(found.other.required)),
            (tr("Cost"), pricing),
            *([(tr("Breaks and their cost"), breaks.describe())] if breaks else []),
        ],
        [totals, *changed, junctions],
    )


def _headings() -> tuple[str, str]:
    return tr("First network"), tr("Other network")


def _described(side: Side) -> str:
    if side.hours is None:
        return tr("{name}, at one instant", name=side.name)
    return tr("{name}, over {hours:g} hours", name=side.name, hours=side.hours)


def _count_low(side: Side) -> int:
    return len(user_names(side.network.nodes, side.low))


def _figures(side: Side) -> Iterator[tuple[str, float, int]]:
    """The label, value and decimals of each row; NaN where it does not apply."""
    links, nodes, bound = side.network.links, side.network.nodes, np.isfinite(side.required)
    yield tr("Length (m)"), links.length[links.is_pipe].sum(), 0
    yield tr("Cost of all pipes"), float(np.nansum(side.cost)), 0
    yield tr("Demand (L/s)"), from_si(nodes.demand.sum(), "L/s"), 2
    yield tr("Lowest pressure (m)"), np.fmin.reduce(side.lowest[bound], initial=np.nan), 2
    yield tr("Highest pressure (m)"), np.fmax.reduce(side.highest[bound], initial=np.nan), 2
    yield tr("Junctions with low pressure"), _count_low(side), 0
    for name, label, decimals in (
        ("tanks_empty", tr("Tanks that are empty in the last day"), 0),
        ("energy_day", tr("Energy, in kWh a day"), 1),
        ("critical", tr("Closures that leave someone with less water"), 0),
        ("yearly_volume", f"{tr('Water unserved a year')} (m³)", 0),
        ("yearly_cost", tr("Cost of failures a year"), 0),
        ("todini", tr("Todini's index"), 3),
    ):
        yield label, side.figures.get(name, np.nan), decimals
    yield f"{tr('Mean leakage')} (L/s)", from_si(side.figures.get("leakage_mean", np.nan), "L/s"), 2


def _totals(found: Comparison) -> Sheet:
    """Each row has its own decimals."""
    rows = [
        (label, *(round(float(value), decimals) for value in (a, b, b - a)), decimals)
        for (label, a, decimals), (_, b, _) in zip(*map(_figures, found.sides), strict=True)
        if np.isfinite([a, b]).any()
    ]
    labels, *values, decimals = zip(*rows, strict=True)
    columns = [
        Column(heading, [number(*cell) for cell in zip(column, decimals, strict=True)])
        for heading, column in zip((*_headings(), tr("Difference")), values, strict=True)
    ]
    return Sheet(tr("Side by side"), [Column(tr("Figure"), labels), *columns])


def _differing(pairs: Pairs, names: Sequence[str]) -> tuple[Bools, list[Column]]:
    rows, words = (
        pairs.change != SAME,
        {ADDED: tr("Added"), REMOVED: tr("Removed")},
    )
    what = [
        words.get(pairs.change[row]) or ", ".join(tr(ASPECTS[code]) for code in pairs.what[row])
        for row in np.flatnonzero(rows)
    ]
    return rows, [
        Column(tr("Identifier"), np.array(names, object)[rows]),
        Column(tr("Change"), what),
    ]


def _beside(
    heading: str, values: tuple[Floats, Floats], rows: Any, decimals: int, unit: str = ""
) -> list[Column]:
    headings = tr("{figure}, first", figure=heading), tr("{figure}, other", figure=heading)
    return [
        Column(text, from_si(column[rows], unit), decimals)
        for text, column in zip(headings, values, strict=True)
    ]


def _links(found: Comparison) -> Sheet:
    rows, columns = _differing(found.changes.links, found.changes.together.links.id)
    bores = found.in_links(lambda side: side.network.links.diameter)
    columns += _beside(tr("Bore (mm)"), bores, rows, 1, "mm") + _beside(
        tr("Cost"), found.costs, rows, 0
    )
    return Sheet(tr("Pipes, pumps and valves that differ"), columns)


def _nodes(found: Comparison) -> Sheet:
    rows, columns = _differing(found.changes.nodes, user_ids(found.changes.together.nodes))
    demands = found.at_nodes(lambda side: side.network.nodes.demand)
    return Sheet(
        tr("Nodes that differ"), columns + _beside(tr("Demand (L/s)"), demands, rows, 3, "L/s")
    )


def _junctions(found: Comparison) -> Sheet:
    rows = np.argsort(-np.abs(found.rise), kind="stable")[: np.isfinite(found.rise).sum()]
    columns = [
        Column(tr("Junction"), np.array(user_ids(found.changes.together.nodes), object)[rows]),
        *_beside(tr("Lowest pressure (m)"), found.at_nodes(lambda side: side.lowest), rows, 2),
        Column(tr("Difference"), found.rise[rows], 2),
    ]
    return Sheet(tr("Largest differences in pressure"), columns, most_rows=15)


def _change_map(found: Comparison) -> Map:
    pairs, network = found.changes.links, found.changes.together
    first, other = found.in_links(lambda side: side.network.links.diameter)
    changed = pairs.change == CHANGED
    resized = changed & pairs.differs["diameter"]
    layers = [
        Layer(tr("No change"), pairs.change == SAME, "line", GREY, 1),
        Layer(tr("Other change"), changed & ~resized, "line", PINK, 3),
        Layer(tr("Narrower"), resized & ~(other > first), "line", ORANGE, 3),
        Layer(tr("Wider"), resized & (other > first), "line", BLUE, 3),
        Layer(tr("Added"), pairs.change == ADDED, "line", GREEN, 3.5),
        Layer(tr("Removed"), pairs.change == REMOVED, "dashed", RED, 3),
        Layer(tr("Nodes that differ"), found.changes.nodes.change != SAME, "ring", BLACK, 4),
        *parts.facility_layers(network),
    ]
    return Map(tr("From the first network to the other"), network, layers)


def _pressure_map(found: Comparison) -> Map:
    network, rise = found.changes.together, found.rise
    size = parts.dot_size(network)
    first, other = found.at_nodes(lambda side: side.low)
    layers = [Layer(tr("Pipes"), found.changes.links.other >= 0, "line", GREY, 1)]
    for low, high, colour, scale in CLASSES:
        shown = (rise >= low) & (rise < high)
        layers.append(Layer(class_label(low, high), shown, "dot", colour, size * scale))
    newly = (first == 0) & (other == 1)
    layers.append(Layer(tr("Falls under its minimum"), newly, "ring", BLACK, 2 * size))
    return Map(tr("Difference in lowest pressure"), network, layers)
