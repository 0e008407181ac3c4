import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..analysis.hydrants import hydrant_junctions
from ..analysis.limits import limits_asked
from ..analysis.locate import Locator
from ..hydraulics.confirm import write_confirmed
from ..network.features import MappedNetwork
from ..network.results import Columns
from ..network.results import valves as fields
from ..report import report_files
from ..report.valves import valves_report
from ..runtime.arrays import Bools
from ..runtime.budget import Budget
from ..runtime.feedback import Feedback
from ..runtime.files import replacing
from ..tables.table import Table
from ..valves import tables
from ..valves.automatic import automatic
from ..valves.genetic import Genetic
from ..valves.job import place_valves
from ..valves.options import FireFlow, Options, peak_and_night
from ..valves.plan import installed
from ..valves.prices import read_prices
from ..valves.result import Alternative, Placement
from .declarations.valves import Method, Zoning
from .results import Result, link_layer, network_files, node_layer
from .results.state import flow_columns, pressure_columns
from .source import NetworkInput, load_network

ON_PIPE = 0.5  # m


def run(
    source: NetworkInput, budget: Budget, genetic: Genetic, zoning: Zoning, feedback: Feedback
) -> Result:
    mapped = load_network(source, feedback)
    network, scenarios = mapped.network, peak_and_night(zoning.night_factor)
    limits, options = limits_asked(network, zoning), plan_options(zoning, mapped)
    if fire := plan_fire(zoning, mapped, feedback):
        scenarios += fire.scenarios(network, limits)
    method = genetic if zoning.method is Method.GENETIC else automatic
    placement = place_valves(
        network, scenarios, limits, options, budget, feedback, method, zoning.alternative
    )
    return placement_result(mapped, placement)


def plan_fire(zoning: Zoning, mapped: MappedNetwork, feedback: Feedback) -> FireFlow | None:
    hydrants = _hydrants(mapped, zoning.fire_junctions, feedback)
    return FireFlow(zoning.fire_flow, zoning.fire_pressure, hydrants) if zoning.fire_flow else None


def plan_options(zoning: Zoning, mapped: MappedNetwork) -> Options:
    return Options(
        candidates=_candidates(mapped, zoning.candidates),
        closures=zoning.closures,
        reset_existing=zoning.reset_valves,
        max_valves=zoning.max_valves,
        prices=None if zoning.valve_prices is None else read_prices(zoning.valve_prices),
        two_feeds=zoning.two_feeds,
        seal_zones=zoning.seal_zones,
        leak_exponent=zoning.leak_exponent,
    )


def placement_result(mapped: MappedNetwork, placement: Placement) -> Result:
    chosen = placement.chosen
    values = {
        "feasible": placement.feasible,
        "new_valves": chosen.valves,
        "closed_pipes": chosen.closures,
        "outside": chosen.outside,
        "leakage_saved": chosen.leakage_saved,
        "cost": chosen.cost if placement.problem.options.prices else None,
        "evaluations": placement.evaluations,
    }
    files = network_files(replace(mapped, network=placement.network))
    files["archive"] = lambda path: _write_archive(placement, path)
    files |= report_files(lambda: valves_report(placement))
    return Result(values, _layers(mapped, placement), files, details=placement)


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
    junctions = {
        **state(chosen),
        fields.PRESSURE_BEFORE: before.pressure[problem.peak],
        fields.NIGHT_BEFORE: before.pressure[problem.night],
        fields.BAND_BEFORE: state(before)[fields.BAND],
        fields.ZONE: placement.zone,
        fields.REASON: reason,
        fields.WHY: why,
    }

    action = np.full(len(network.links), None)
    action[chosen.plan.links], action[list(chosen.plan.closed)] = "new", "close"
    action[chosen.plan.breaches(network)] = "breach"
    action[problem.existing & (action == "new")] = "reset"
    flow = chosen.state.flow[problem.peak]
    upstream = np.where(flow >= 0, network.links.start, network.links.end)
    pipes = {fields.ZONE: placement.zone[upstream], fields.ACTION: action}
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
            write_confirmed(installed(placement.problem.network, one.plan), model)
            archive.write(model, f"{number:03}_valves_{one.valves}_outside_{one.outside}.inp")
