"""The report of the available fire flow, and the fires' section in that of a design."""

from collections.abc import Sequence

import numpy as np

from ..analysis.case_sets import NO_WATER, Confirmed
from ..analysis.fire_flow import CLASSES, FireFlows, flow_classes
from ..analysis.fires import Fires
from ..analysis.hydrants import Hydrants
from ..network.features import user_ids
from ..network.model import Network
from ..runtime.arrays import Bools, Ints
from ..runtime.errors import Finding
from ..runtime.i18n import tr
from ..tables.si import from_si
from . import network_parts as parts
from .content import (
    BLACK,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Sheet,
)
from .text import number, yes_or_no

COLOURS = {"AA": SKY, "A": GREEN, "B": ORANGE, "C": RED}
WORST = 15  # rows on the page


def class_labels() -> dict[str, str]:
    """For legends."""
    edges = [f"{from_si(least, 'L/s'):g}" for least in CLASSES.values()]
    spans = f"≥ {edges[0]}", f"{edges[1]} – {edges[0]}", f"{edges[2]} – {edges[1]}", f"< {edges[2]}"
    return {name: f"{name}: {span} L/s" for name, span in zip(CLASSES, spans, strict=True)}


def fire_flow_report(
    found: FireFlows,
    hydrants: Hydrants,
    failing: Bools,
    ceiling: float,
    findings: Sequence[Finding],
) -> Report:
    network, at = found.network, hydrants.junction
    available, asked = found.available[at], hydrants.flow > 0
    classes, labels, dot = flow_classes(available), class_labels(), parts.dot_size(network)
    ids, order = (
        np.array([*user_ids(network.nodes), None], object),
        np.lexsort((available, ~failing)),
    )
    passes = np.array([yes_or_no(not each) for each in failing], object)
    columns = [
        Column(tr("Hydrant"), np.array(hydrants.name, object)[order]),
        Column(tr("Junction"), ids[at][order]),
        Column(tr("Available (L/s)"), from_si(available[order], "L/s"), 1),
        Column(tr("Needed (L/s)"), from_si(hydrants.flow[order], "L/s"), 1),
        Column(tr("Passes"), np.where(asked, passes, np.array(None))[order]),
        Column(tr("Class"), classes[order]),
        Column(tr("Limited by"), ids[found.limited_by[at]][order]),
        Column(tr("Pressure with no fire (m)"), found.before[at][order], 1),
    ]
    counts = [
        Column(tr("Class"), list(labels.values())),
        Column(tr("Hydrants"), [int((classes == name).sum()) for name in labels], 0, summed=True),
    ]
    layers = [
        *(Layer(labels[c], _at(network, at[classes == c]), "dot", COLOURS[c], dot) for c in labels),
        Layer(
            tr("Does not give its fire flow"), _at(network, at[failing]), "ring", BLACK, dot + 1.5
        ),
    ]
    verdict = tr("No fire flow was asked for, so no hydrant passes or fails.")
    if asked.any():
        verdict = tr(
            "Hydrants that give their fire flow: {count} of {total}.",
            count=number((asked & ~failing).sum()),
            total=number(asked.sum()),
        )
    return Report(
        tr("Available fire flow"),
        verdict,
        not failing.any() if asked.any() else None,
        [
            (tr("Hydrants"), number(len(at))),
            (tr("Lowest available flow"), f"{number(from_si(available.min(), 'L/s'), 1)} L/s"),
            (tr("Median"), f"{number(from_si(np.median(available), 'L/s'), 1)} L/s"),
        ],
        findings,
        [
            Section(tr("Map"), [_map(tr("Hydrant classes"), network, layers), Sheet("", counts)]),
            Section(tr("The weakest hydrants"), [Sheet("", columns, WORST), *_limiting(found, at)]),
        ],
        [
            (tr("Least pressure during a fire"), f"{found.pressure:g} m"),
            (tr("Largest flow to try"), f"{from_si(ceiling, 'L/s'):g} L/s"),
            (
                tr("Fires"),
                tr(
                    "One at a time, drawn at the nearest junction on top of the demand. Losses in "
                    "the hydrant are not counted, and tanks stay at their levels."
                ),
            ),
            *parts.network_assumptions(network),
        ],
        [Sheet(tr("Hydrants"), columns)],
    )


def _limiting(found: FireFlows, at: Ints) -> list[Sheet]:
    """One high customer can hold back a whole district's hydrants."""
    limit = found.limited_by[at]
    node, count = np.unique(limit[(limit >= 0) & (limit != at)], return_counts=True)
    most = np.argsort(-count, kind="stable")[:5]
    columns = [
        Column(tr("Junction"), np.array(user_ids(found.network.nodes), object)[node[most]]),
        Column(tr("Hydrants"), count[most], 0),
        Column(tr("Pressure with no fire (m)"), found.before[node[most]], 1),
    ]
    return [Sheet(tr("Junctions that limit the most hydrants"), columns)] if len(most) else []


def fires_held(fires: Fires, confirmed: Confirmed) -> str:
    return tr(
        "Fires that keep {pressure:g} m in EPANET, one at a time: {count} of {total}.",
        pressure=fires.pressure,
        count=number(confirmed.holds.sum()),
        total=number(len(fires)),
    )


def fires_section(fires: Fires, confirmed: Confirmed) -> Section:
    network, order = confirmed.normal.network, np.argsort(confirmed.margin, kind="stable")
    ids, dot = np.array(user_ids(network.nodes), object), parts.dot_size(network) + 1
    margin = np.where(confirmed.margin > NO_WATER, confirmed.margin, np.nan)
    columns = [
        Column(tr("Fire at junction"), ids[fires.junction[order]]),
        Column(tr("Fire flow (L/s)"), from_si(fires.flow[order], "L/s"), 1),
        Column(tr("Lowest pressure (m)"), fires.pressure + margin[order], 2),
        Column(tr("At junction"), ids[confirmed.worst[order]]),
        Column(tr("Passes"), [yes_or_no(holds) for holds in confirmed.holds[order]]),
    ]
    tightest = fires.junction[order[confirmed.holds[order]][:WORST]]
    layers = [
        Layer(tr("Nearest to failing"), _at(network, tightest), "dot", ORANGE, dot, named=True),
        Layer(
            tr("Not served"), _at(network, fires.junction[~confirmed.holds]), "dot", RED, dot, True
        ),
    ]
    drawing = _map(tr("The worst fires"), network, layers)
    return Section(
        tr("Fires"),
        [
            fires_held(fires, confirmed),
            drawing,
            Sheet(tr("Fires, the worst first"), columns, WORST),
        ],
    )


def _at(network: Network, nodes: Ints) -> Bools:
    return np.isin(np.arange(len(network.nodes)), nodes)


def _map(title: str, network: Network, layers: Sequence[Layer]) -> Map:
    pipes = Layer(tr("Pipe"), network.links.is_pipe, "line", GREY, 1.0)
    return Map(title, network, [pipes, *layers, *parts.facility_layers(network)])
