import numpy as np

from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.repair import asked_during
from ..analysis.period import period_model
from ..failures.analysis import yearly_breaks
from ..failures.columns import breaks_of
from ..failures.fields import valve_points
from ..failures.placement.search import Placement
from ..failures.placement.sites import Sites
from ..failures.request import Isolation, Timing
from ..hydraulics.period import Span
from ..network.features import user_ids
from ..network.model import Network
from ..network.results import failures as field
from ..network.results import result_table
from ..network.results.common import DIAMETER, ID
from ..network.topology.segments import IsolationValves, find_segments
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, Severity
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.table import Table
from .declarations.isolation import NewValves
from .results import Result
from .source import NetworkInput, load_network

SET_BACK = 1.0  # m from its junction that a valve is drawn, to show which pipe it is on


def run(
    source: NetworkInput, isolation: Isolation, asked: NewValves, timing: Timing, feedback: Feedback
) -> Result:
    model = BreakModel(asked.break_rate, asked.break_exponent, asked.repair_days)
    valved = isolation.fitted(load_network(source, feedback), feedback)
    network = valved.mapped.network
    if valved.segments is None:
        feedback.info(tr("No isolation valves were given, so the network is taken to have none."))
    segments = valved.segments or find_segments(network, IsolationValves.none())
    breaks = yearly_breaks(network, model, breaks_of(valved.mapped, asked.breaks_field, feedback))
    demand = network.nodes.demand.clip(0) * model.repair_seconds
    if timing.period(network, feedback):
        span = Span(model.repair_hours, timing.break_hour)
        demand = asked_during(period_model(network, span.start + span.hours), span)[0]

    placement = Placement(Sites(network, segments, demand, breaks), asked.valve_count, feedback)
    placement.run()
    chosen, gains = placement.in_order()
    before, after = placement.bare.loss, placement.best.loss
    _log(placement, len(chosen), feedback)
    layer = _valve_layer(network, placement.sites, chosen, gains, before)
    return Result({"loss_before": before, "loss_after": after}, {"valves": layer})


def _valve_layer(
    network: Network, sites: Sites, chosen: Ints, gains: Floats, before: float
) -> Table:
    links, link, node = network.links, sites.link[chosen], sites.node[chosen]
    along = SET_BACK / np.maximum(links.length[link], 10 * SET_BACK)
    columns = {
        ID: [f"new{order + 1}" for order in range(len(chosen))],
        field.VALVE_PIPE: list(user_ids(links.take(link))),
        field.VALVE_NODE: list(user_ids(network.nodes.take(node))),
        field.VALVE_ORDER: np.arange(1, len(chosen) + 1),
        field.VALVE_GAIN: gains,
        field.YEARLY_LOSS: before - np.cumsum(gains),
        DIAMETER: links.diameter[link],
    }
    points = valve_points(network, link, np.where(links.start[link] == node, along, 1 - along))
    return result_table("valves", columns, points, network.crs)


def _log(placement: Placement, placed: int, feedback: Feedback) -> None:
    message = tr(
        "With {count} new {count:valve|valves}, the water that breaks cut off in a year goes from "
        "{before:.0f} m³ to {after:.0f} m³.",
        count=placed,
        before=placement.bare.loss,
        after=placement.best.loss,
    )
    feedback.info(message)
    if placement.is_exact:
        feedback.info(tr("Every choice of places was tried."))
    if feedback.cancelled():
        message = tr("Cancelled. These are the best places that were found until then.")
        feedback.report([Finding("cancelled", message, "", Severity.WARNING)])
    elif placed < placement.count:
        message = tr(
            "Only {placed} of {count} {count:valve|valves} could be given a useful place.",
            placed=placed,
            count=placement.count,
        )
        remedy = tr("To split a looped network takes several valves together.")
        feedback.report([Finding("fewer_valves", message, remedy, Severity.WARNING)])
