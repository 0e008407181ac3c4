from collections import Counter

import numpy as np

from ..analysis.closures.repair import Repair
from ..analysis.closures.service import open_service
from ..analysis.hydrants import hydrant_junctions
from ..analysis.limits import limits_asked
from ..analysis.locate import Locator
from ..analysis.period import has_period
from ..analysis.scenario import Scenario
from ..failures import fields
from ..failures.analysis import already_short, at_one_instant, short_anyway
from ..failures.course import (
    drained_unseen,
    follow_scenario,
    instant_shortage,
    log_course,
    log_shortage,
)
from ..failures.request import Choice, Isolation, Timing
from ..failures.scenario import log_scenario, run_scenario
from ..failures.shutdown import Shutdown, isolate, log_shutdown, place_assumed, plan_shutdown
from ..failures.taps import read_taps
from ..network.features import MappedNetwork
from ..network.ids import Ids
from ..network.results.failures import FIRST_SHORT, LOST, SERVICE, UNMET, VALVE_ACTION
from ..report.shutdown_plan import shutdown_plan
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from ..tables.table import Table
from .declarations.failures import ExtraDemand, ShutdownInput
from .results import Result, link_layer, node_layer
from .results.layers import with_columns
from .results.period import period_columns
from .results.state import flow_columns, shared_by_demand
from .source import NetworkInput, load_network


def run(
    source: NetworkInput,
    choice: Choice,
    isolation: Isolation,
    people: ShutdownInput,
    asked: ExtraDemand,
    timing: Timing,
    feedback: Feedback,
) -> Result:
    valved = isolation.fitted(load_network(source, feedback), feedback, people.stuck_valves)
    mapped = valved.mapped
    network = mapped.network
    fires = _fires(mapped, asked, feedback)
    demand = Scenario(factor=asked.demand_factor, fires=fires).demand(network)
    # A junction with a fire has demand, so the minimum binds it.
    drawing = network.with_nodes(demand=np.maximum(demand, network.nodes.demand))
    period = timing.period(network, feedback)
    limits = limits_asked(drawing, asked, period)

    chosen = choice.links(mapped, source.snap_tolerance)
    closed = np.flatnonzero([] if chosen is None else chosen)
    if len(closed) > 1 and np.isin(np.flatnonzero(network.links.is_pipe), closed).all():
        message = tr("This would close every pipe of the network.")
        remedy = tr("Select the pipes to close, and tick “Selected features only”.")
        raise QaudalError(Finding("everything_closed", message, remedy))
    if not len(closed) and np.array_equal(demand, network.nodes.demand):
        feedback.warn(tr("Nothing is closed and no demand is added: this is normal service."))
    cautions = place_assumed(network, valved.segments, closed)
    feedback.report(cautions)
    isolated = isolate(network, valved.segments, closed)
    closed, customers, hydrants = isolated.stopped, None, None
    if people.customers is not None or people.hydrants is not None:
        locator = Locator(mapped)
        customers = read_taps(locator, people.customers, feedback, people.critical_field)
        hydrants = read_taps(locator, people.hydrants, feedback)

    service = open_service(network, limits, feedback)
    feedback.report(already_short(service))
    scenario = run_scenario(service, closed, demand)
    log_scenario(scenario, feedback)

    added, course = (closed, asked.demand_factor, fires, feedback), None
    if period and (repair := timing.repair(network, limits, feedback)):
        feedback.report(short_anyway(repair))
        if fires:
            feedback.info(tr("The fire flow is drawn for as long as the repair lasts."))
        course = follow_scenario(repair, *added)
        log_course(course, feedback)
        shortage = course.shortage
    else:
        shortage = instant_shortage(scenario, timing.repair_seconds)
        feedback.info(at_one_instant())
        log_shortage(shortage, network, feedback)
        if timing.hour is not None and has_period(network):
            unseen = Repair(network, limits, 0.0, from_si(timing.repair_seconds, "h"), feedback)
            feedback.report(drained_unseen(follow_scenario(unseen, *added)))

    shutdown = plan_shutdown(scenario, isolated, customers, hydrants)
    shutdown = shutdown.followed(course) if course else shutdown
    log_shutdown(shutdown, feedback)
    layers = _shutdown_layers(shutdown, valved.table)

    supply, flow = scenario.supply, scenario.solution.flow[0]
    state = fields.scenario_link_service(scenario)
    pipes = flow_columns(network, flow) | {SERVICE: state}
    rank = np.select([state == "closed", state == "cut"], [2e9, 1e9], np.abs(flow))
    layers["pipes"] = link_layer(mapped, pipes, rank=rank)
    columns = {
        **fields.scenario_junction_fields(scenario),
        **fields.shortage_fields(shortage, len(network.nodes)),
        **period_columns(course.run if course and shortage else None),
    }
    junctions = node_layer(mapped, columns)
    for summed in (UNMET, LOST):
        junctions = shared_by_demand(mapped, junctions, summed)
    layers["junctions"] = layers["drops"] = junctions  # the same rows, for other styles
    if course and shortage:
        layers["shortages"] = junctions
    layers["areas"] = fields.cut_off_areas(scenario)
    values = {
        "unmet": float(supply.unmet.sum()),
        "nodes_low": service.count(supply.low),
        "nodes_cut": service.count(supply.cut),
    }
    if shortage:
        values["lost_m3"] = float(shortage.lost.sum())
        if shortage.harmful:
            values["first_h"] = shortage.first
    plans = {"plan": lambda: shutdown_plan(shutdown, [each.message for each in cautions])}
    return Result(values, layers, details=scenario, plans=plans)


def _shutdown_layers(shutdown: Shutdown, valves: Table | None) -> dict[str, Table]:
    network, isolated, layers = shutdown.scenario.service.network, shutdown.isolated, {}
    if valves is not None or shutdown.openings:
        opened = [valve for each in shutdown.openings for valve in each.valves]
        rows = isolated.valves.feature[[*isolated.to_close, *opened]]
        pipes = np.array([each.link for each in shutdown.openings if not each.valves], np.int64)
        given = valves or Table("valves", {}, np.empty(0, object), network.crs)
        table = fields.only_rows(
            fields.with_links(given, network, pipes),
            np.append(rows, len(given) + np.arange(len(pipes))),
        )
        action = ["close"] * len(isolated.to_close) + ["open"] * (len(opened) + len(pipes))
        layers["valves"] = with_columns(table, {VALVE_ACTION: np.array(action, object)})
    if harmed := shutdown.customers:
        service = np.where(harmed.cut, "cut", "low").astype(object)
        columns = {SERVICE: service, FIRST_SHORT: harmed.since}
        layers["customers"] = with_columns(
            fields.only_rows(harmed.taps.table, harmed.rows), columns
        )
    return layers


def _fires(mapped: MappedNetwork, asked: ExtraDemand, feedback: Feedback) -> dict[int, float]:
    """The fire flow at each junction that has a fire, or several."""
    fires = Counter(Ids(mapped.network).junctions(asked.fire_junctions).tolist())
    if asked.fire_layer is not None and len(asked.fire_layer):
        fires.update(hydrant_junctions(mapped, asked.fire_layer, feedback)[0].tolist())
    if (asked.fire_flow > 0) != bool(fires):
        message = tr("A fire needs both a flow and a place.")
        remedy = tr("Give the fire flow, and its junctions or points; or give neither.")
        raise QaudalError(Finding("incomplete_fire", message, remedy))
    return {junction: count * asked.fire_flow for junction, count in fires.items()}
