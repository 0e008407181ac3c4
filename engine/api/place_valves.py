import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..analysis.hydrants import hydrant_junctions
from ..analysis.limits import limits_asked
from ..analysis.locate import Locator
from ..analysis.period import period_for
from ..analysis.scenario import Scenario
from ..hydraulics.confirm import write_confirmed
from ..hydraulics.period import WEEK
from ..network.clock import MINUTE
from ..network.features import MappedNetwork
from ..network.io.geopackage import write_geopackage
from ..network.io.inp import write_inp
from ..network.model import Network
from ..network.results import Columns
from ..network.results import valves as fields
from ..network.schedule import DAY, HOUR
from ..report import report_files
from ..report.valves import valves_report
from ..runtime.arrays import Bools
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.files import replacing
from ..runtime.i18n import tr
from ..sectors.division import with_sectors_inherited
from ..tables.table import Table
from ..valves import tables
from ..valves.automatic import automatic
from ..valves.genetic import Genetic
from ..valves.job import place_valves
from ..valves.night import Night, quiet_hours, total_demand
from ..valves.options import FireFlow, Options, peak_and_night
from ..valves.plan import Plan
from ..valves.prices import read_prices
from ..valves.result import Alternative, Placement
from .declarations.limits import Period
from .declarations.valves import Method, Zoning
from .results import Result, link_layer, node_layer
from .results.period import period_columns
from .results.result import Writer
from .results.state import flow_columns, pressure_columns
from .source import NetworkInput, load_network
from .time_limit import Call

ON_PIPE = 0.5  # m


def run(
    source: NetworkInput,
    budget: Budget,
    genetic: Genetic,
    zoning: Zoning,
    time: Period,
    call: Call,
    feedback: Feedback,
) -> Result:
    mapped = load_network(source, feedback)
    network = mapped.network
    scenarios, night = plan_times(network, zoning, time, feedback)
    limits = limits_asked(network, zoning, scenarios[0].period)
    options = plan_options(zoning, mapped, night)
    if fire := plan_fire(zoning, mapped, feedback):
        scenarios += fire.scenarios(network, limits)
    method = genetic if zoning.method is Method.GENETIC else automatic
    tables.prepare_zones(network)
    left = call.left_of(budget, network)
    feedback.stop_if_cancelled()
    placement = place_valves(
        network, scenarios, limits, options, left, feedback, method, zoning.alternative, time.hour
    )
    shown = placement.budget if budget.time_limit is None else budget
    return placement_result(mapped, replace(placement, budget=shown))


def plan_times(
    network: Network, zoning: Zoning, time: Period, feedback: Feedback
) -> tuple[list[Scenario], Night | None]:
    """The period, or else the peak and the night; and the hours of any night settings."""
    night = _night(network, zoning, time, feedback)
    if night:  # its controls give the network a period
        return [Scenario(period=time.duration or WEEK)], night
    hours = period_for(network, time.hour, time.duration, feedback)
    return [Scenario(period=hours)] if hours else peak_and_night(zoning.night_factor), None


def _night(network: Network, zoning: Zoning, time: Period, feedback: Feedback) -> Night | None:
    given = [hour for hour in (zoning.night_start, zoning.night_end) if hour is not None]
    if not zoning.day_and_night:
        if given:
            feedback.warn(tr("The hours of the night are not used, because DAY_AND_NIGHT is off."))
        return None
    if time.hour is not None:
        message = tr("Day and night settings need the whole period, but HOUR is given.")
        remedy = tr("Leave HOUR empty to get a plan that holds the whole period.")
        raise QaudalError(Finding("bad_parameter", message, remedy, field="DAY_AND_NIGHT"))
    if (quiet := quiet_hours(network)) is None:
        message = tr("Day and night settings need a demand that changes through the day.")
        remedy = tr("Give a daily curve in PATTERN.")
        raise QaudalError(Finding("no_pattern", message, remedy, field="DAY_AND_NIGHT"))
    clock = [round(hour * HOUR / MINUTE) * MINUTE % DAY for hour in given]
    if given and len(set(clock)) < 2:
        message = tr("Give two different hours for the start and the end of the night, or neither.")
        raise QaudalError(Finding("bad_parameter", message, field="NIGHT_START"))
    night = Night(*clock) if given else quiet
    if len(set(night.covers(network, total_demand(network, time.duration or WEEK)[0]))) < 2:
        message = tr("The period must include both day and night.")
        remedy = tr("Raise DURATION, or change the hours of the night.")
        raise QaudalError(Finding("bad_parameter", message, remedy, field="DURATION"))
    return night


def plan_fire(zoning: Zoning, mapped: MappedNetwork, feedback: Feedback) -> FireFlow | None:
    hydrants = _hydrants(mapped, zoning.fire_junctions, feedback)
    return FireFlow(zoning.fire_flow, zoning.fire_pressure, hydrants) if zoning.fire_flow else None


def plan_options(zoning: Zoning, mapped: MappedNetwork, night: Night | None) -> Options:
    return Options(
        candidates=_candidates(mapped, zoning.candidates),
        closures=zoning.closures,
        reset_existing=zoning.reset_valves,
        max_valves=zoning.max_valves,
        prices=None if zoning.valve_prices is None else read_prices(zoning.valve_prices),
        two_feeds=zoning.two_feeds,
        seal_zones=zoning.seal_zones,
        leak_exponent=zoning.leak_exponent,
        night=night,
        water_cost=zoning.water_cost,
    )


def placement_result(mapped: MappedNetwork, placement: Placement, sector_field: str = "") -> Result:
    chosen = placement.chosen
    values = {
        "feasible": placement.feasible,
        "new_valves": chosen.valves,
        "closed_pipes": chosen.closures,
        "outside": chosen.outside,
        "leakage_saved": chosen.leakage_saved,
        "water_saved": placement.water_saved,
        "money_saved": placement.money_saved,
        "cost": chosen.cost if placement.problem.options.prices else None,
        "evaluations": placement.evaluations,
    }
    files: dict[str, Writer] = {
        "inp": lambda path: _write_model(placement, chosen.plan, path),
        "network": lambda path: write_geopackage(_built(mapped, placement, sector_field), path),
        "archive": lambda path: _write_archive(placement, path),
    }
    files |= report_files(lambda: valves_report(placement))
    return Result(values, _layers(mapped, placement), files, details=placement)


def _built(mapped: MappedNetwork, placement: Placement, sector_field: str) -> MappedNetwork:
    """With the valves, whose nodes and short pipes are in the sector of what they are fitted to."""
    before, after = mapped.network, placement.network
    new = np.array([valve[:2] for valve in placement.chosen.plan.new(before)], np.int64)
    pipes, outlets = new.reshape(-1, 2).T
    nodes = np.resize(outlets, len(after.nodes) - len(before.nodes))
    links = np.resize(pipes, len(after.links) - len(before.links))
    return with_sectors_inherited(replace(mapped, network=after), sector_field, nodes, links)


def _candidates(mapped: MappedNetwork, table: Table | None) -> Bools | None:
    return None if table is None else Locator(mapped).pipes_drawn_in(table, ON_PIPE)


def _hydrants(
    mapped: MappedNetwork, table: Table | None, feedback: Feedback
) -> Sequence[str] | None:
    if table is None or not len(table):
        return None if table is None else ()
    return mapped.network.nodes.names(hydrant_junctions(mapped, table, feedback)[0])


def _layers(mapped: MappedNetwork, placement: Placement) -> dict[str, Table]:
    problem, network = placement.problem, mapped.network
    chosen, before = placement.chosen, placement.before

    def state(alternative: Alternative) -> Columns:
        at_peak = pressure_columns(network, alternative.state.head[problem.peak], problem.limits)
        return {**at_peak, **tables.band_columns(problem, alternative)}

    reason, why = np.full((2, len(network.nodes)), None)
    for junction in placement.unhelped:
        reason[junction.node], why[junction.node] = junction.reason, junction.message
    over_time = period_columns(placement.period)
    junctions = {
        **state(chosen),
        fields.PRESSURE_BEFORE: before.pressure[problem.peak],
        fields.NIGHT_BEFORE: before.pressure[problem.night],
        fields.BAND_BEFORE: state(before)[fields.BAND],
        fields.ZONE: placement.zone,
        fields.REASON: reason,
        fields.WHY: why,
        **{key: values[: len(network.nodes)] for key, values in over_time.items()},
    }

    action = np.full(len(network.links), None)
    action[chosen.plan.links], action[list(chosen.plan.closed)] = "new", "close"
    action[chosen.plan.breaches(network)] = "breach"
    action[problem.existing & (action == "new")] = "reset"
    flow = chosen.state.flow[problem.peak]
    pipes = {fields.ZONE: placement.link_zone, fields.ACTION: action}
    pipes |= flow_columns(network, flow)
    return {
        "valves": tables.changes_table(problem, chosen),
        "junctions": node_layer(mapped, junctions),
        "before": node_layer(mapped, state(before)),
        "pipes": link_layer(mapped, pipes, rank=action.astype(bool).astype(float)),
        "zones": tables.zones_table(placement),
        "tradeoff": tables.trade_off_table(placement),
        "alternatives": tables.alternatives_table(problem, placement.alternatives),
    }


def _write_model(placement: Placement, plan: Plan, path: Path) -> None:
    """The model that EPANET ran."""
    if placement.period:
        write_inp(placement.problem.over_period(plan), path, placement.period.accuracy[0])
    else:
        write_confirmed(placement.problem.installed(plan), path)


def _write_archive(placement: Placement, path: Path) -> None:
    """An EPANET file for each alternative or, from the genetic method, for all that it kept."""
    plans = placement.archive if placement.method == "genetic" else placement.alternatives
    with (
        tempfile.TemporaryDirectory() as folder,
        replacing(path) as target,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        model = Path(folder) / "model.inp"
        for number, one in enumerate(plans, 1):
            _write_model(placement, one.plan, model)
            archive.write(model, f"{number:03}_valves_{one.valves}_outside_{one.outside}.inp")
