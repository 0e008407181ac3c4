"""What every job's report says about a network: its symbols, its pressures and its assumptions."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..analysis.limits import KINDS, Kind, Limits
from ..network.model import Headloss, LinkKind, Network, NodeKind, Status
from ..network.results.classes import excess_classes, pressure_classes
from ..runtime.arrays import Bools, Floats
from ..runtime.budget import Budget
from ..runtime.errors import Severity
from ..runtime.i18n import tr
from ..tables.si import from_si
from .content import BLACK, GREEN, ORANGE, PINK, SKY, Chart, Layer, Series
from .text import number

FORMULAS = {
    Headloss.HAZEN_WILLIAMS: "Hazen-Williams",
    Headloss.DARCY_WEISBACH: "Darcy-Weisbach",
    Headloss.CHEZY_MANNING: "Chezy-Manning",
}
# Viridis, less its palest end: ordered for colour-blind readers, and in grey print.
RAMP = np.array([(122, 209, 81), (34, 168, 132), (42, 120, 142), (65, 68, 135), (68, 1, 84)])
MOST_BARS = 40


def ramp(share: float) -> str:
    stops = np.linspace(0, 1, len(RAMP))
    levels = (float(np.interp(share, stops, channel)) for channel in RAMP.T)
    return "#" + "".join(f"{round(level):02x}" for level in levels)


def dot_size(network: Network) -> float:
    """Smaller in a crowded network."""
    return float(np.clip(60 / np.sqrt(len(network.nodes)), 1.2, 4).round(1))


def only(row: int, count: int) -> Bools:
    return np.arange(count) == row


def pressure_layers(pressure: Floats, size: float) -> list[Layer]:
    """For the nodes that have a pressure."""
    return [
        Layer(
            each.label,
            each.holds(pressure),
            "square" if each.step else "dot",
            each.colour,
            size * (0.8 + 0.1 * each.step),
        )
        for each in pressure_classes(pressure)
    ]


def excess_layers(excess: Floats, size: float) -> list[Layer]:
    """`excess` is in metres over the maximum, and NaN for the nodes that are not over it."""
    return [
        Layer(each.label, each.holds(excess), "triangle", each.colour, size + 0.4 * each.step)
        for each in excess_classes()
    ]


def facility_layers(network: Network) -> list[Layer]:
    nodes, links = network.nodes, network.links
    valve, closed = links.kind > LinkKind.PUMP, links.status == Status.CLOSED
    plain, size = links.kind == LinkKind.TCV, dot_size(network) + 2
    return [
        Layer(tr("Pump"), links.kind == LinkKind.PUMP, "valve", GREEN, 6),
        Layer(tr("Valve"), plain & ~closed, "valve", "#55616c", size),
        Layer(tr("Closed valve"), valve & closed, "valve", PINK, size),
        Layer(tr("Control valve"), valve & ~plain & ~closed, "valve", SKY, size + 1),
        Layer(tr("Tank"), nodes.kind == NodeKind.TANK, "triangle", BLACK, 6),
        Layer(tr("Reservoir"), nodes.kind == NodeKind.RESERVOIR, "square", BLACK, 5.5),
    ]


def pressure_chart(
    title: str, groups: Sequence[tuple[str, Floats, str]], minimum: Floats, maximum: Floats
) -> Chart:
    """Histograms of (label, pressures, colour), with the limits where all junctions share them."""
    groups = [(label, values[np.isfinite(values)], colour) for label, values, colour in groups]
    everything = np.concatenate([values for _, values, _ in groups])
    low, high = (everything.min(), everything.max()) if len(everything) else (0.0, 1.0)
    least = max(high - low, 4.0) / MOST_BARS
    step = 10 ** np.floor(np.log10(least))
    step *= next(times for times in (1, 2, 5, 10, 20) if times * step >= least)
    edges = step * np.arange(np.floor(low / step), np.floor(high / step) + 2)
    middle = edges[:-1] + step / 2
    series = []
    for place, (label, values, colour) in enumerate(groups):
        shift = step * ((place + 0.5) / len(groups) - 0.5)
        series.append(Series(label, middle + shift, np.histogram(values, edges)[0], "bars", colour))
    tallest = 1.05 * max(1, *(each.y.max() for each in series))
    for label, limit, colour in ((tr("Minimum"), minimum, BLACK), (tr("Maximum"), maximum, ORANGE)):
        shared = np.unique(limit[np.isfinite(limit)])
        if len(shared) == 1:
            series.append(Series(label, shared.repeat(2), [0, tallest], "limit", colour))
    return Chart(title, tr("Pressure (m)"), tr("Junctions"), series)


def network_assumptions(network: Network) -> list[tuple[str, str]]:
    nodes, links = network.nodes, network.links
    size = tr(
        "Pipes: {pipes} ({km} km). Junctions: {junctions}. Reservoirs and tanks: {sources}. "
        "Pumps: {pumps}. Valves: {valves}.",
        pipes=number(links.is_pipe.sum()),
        km=number(from_si(links.length[links.is_pipe].sum(), "km"), 1),
        junctions=number(nodes.is_junction.sum()),
        sources=(~nodes.is_junction).sum(),
        pumps=(links.kind == LinkKind.PUMP).sum(),
        valves=(links.kind > LinkKind.PUMP).sum(),
    )
    unit = "mm" if network.headloss is Headloss.DARCY_WEISBACH else ""
    return [
        (tr("Network"), size),
        (tr("Total demand"), f"{number(from_si(nodes.demand.clip(0).sum(), 'L/s'), 2)} L/s"),
        (tr("Head loss formula"), FORMULAS[network.headloss]),
        (tr("Roughness"), span(from_si(links.roughness[links.is_pipe], unit), f" {unit}".rstrip())),
        (tr("Model"), tr("Steady flow at one instant. Pressure is head less elevation.")),
        *(
            (tr("Note") if note.severity is Severity.NOTE else tr("Warning"), str(note))
            for note in network.notes
        ),
    ]


def limit_assumptions(limits: Limits) -> list[tuple[str, str]]:
    def described(kind: Kind) -> str:
        if not kind.of_links:
            return pressure_limit(limits[kind])
        return span(from_si(limits[kind][limits.binds(kind)], kind.unit), f" {kind.unit}".rstrip())

    shown = (kind for kind in KINDS if not kind.of_the_works or limits.binds(kind).any())
    return [(tr(kind.label), described(kind)) for kind in shown]


def pressure_limit(limit: Floats) -> str:
    count = np.isfinite(limit).sum()
    text = span(limit, " m")
    return tr("{limit} (junctions: {count})", limit=text, count=number(count)) if count else text


def search_assumptions(budget: Budget, evaluations: int, seconds: float) -> list[tuple[str, str]]:
    limits = [f"{budget.time_limit:g} s"] if budget.time_limit else []
    if budget.max_evaluations:
        limits.append(tr("{count} {count:solve|solves}", count=number(budget.max_evaluations)))
    spent = tr("{count} {count:solve|solves}", count=number(evaluations))
    return [
        (tr("Budget"), ", ".join(limits) or tr("The default for a network of this size")),
        (tr("Spent"), f"{number(seconds, 1)} s, {spent}"),
        (tr("Seed"), str(budget.seed)),
    ]


def given_assumptions(given: Mapping[str, object] | None) -> list[tuple[str, str]]:
    return [(label, str(value)) for label, value in (given or {}).items()]


def span(values: Floats, unit: str = "") -> str:
    """One value, or the range of several."""
    values = values[np.isfinite(values)]
    if not len(values):
        return tr("None")
    ends = dict.fromkeys(f"{end:.4g}" for end in (values.min(), values.max()))
    return " … ".join(ends) + unit
