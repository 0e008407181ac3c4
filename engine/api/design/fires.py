"""The fires that a design must hold, from a job's parameters; and what it says of them."""

from dataclasses import replace
from os.path import isfile

import numpy as np

from ...analysis.case_sets import NO_WATER, Confirmed
from ...analysis.fires import Fires
from ...analysis.hydrants import read_hydrants
from ...analysis.limits import LOW_PRESSURE
from ...hydraulics.choose import warm_up
from ...network.features import MappedNetwork, user_ids
from ...network.results import Columns, fire
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...sizing.problem.problem import Problem
from ..declarations.fire import Fire
from ..results.frames import table_of


def fire_flows_asked(mapped: MappedNetwork, asked: Fire, feedback: Feedback) -> tuple[Ints, Floats]:
    """The junctions that have a fire, and its flow at each."""
    layer, ids, nodes = asked.hydrants, asked.fire_junctions, mapped.network.nodes
    if layer is None and len(ids) == 1 and isfile(ids[0]):  # noqa: PTH113 (an id may be too long for a Path)
        # A table, which is how Place valves takes this parameter.
        layer, ids = table_of(ids[0], "fire_junctions"), ()
    hydrants = read_hydrants(mapped, layer, ids, asked.fire_flow, asked.fire_flow_field, feedback)
    if names := tuple(np.array(hydrants.name, object)[np.isnan(hydrants.flow)]):
        message = tr(
            "{names:Hydrant|Hydrants} {names} {names:has|have} no fire flow.", names=listed(names)
        )
        remedy = tr("Give FIRE_FLOW, or a flow for each hydrant.")
        raise QaudalError(Finding("incomplete_fire", message, remedy, features=names))
    flow = hydrants.largest_flows(len(nodes))
    if not len(hydrants):
        flow[nodes.is_junction] = asked.fire_flow or np.nan
    return np.flatnonzero(flow > 0), flow[flow > 0]


def with_fires(problem: Problem, mapped: MappedNetwork, asked: Fire, feedback: Feedback) -> Problem:
    junction, flow = fire_flows_asked(mapped, asked, feedback)
    if not len(junction):
        return problem
    protected = problem.limits.binds(LOW_PRESSURE)
    fires = Fires(problem.network, junction, flow, asked.fire_pressure, protected)
    warm_up(feedback)
    fires = fires.within_reach(problem.in_service(problem.choices.largest), feedback)
    return replace(problem, case_sets=(*problem.case_sets, fires))


def fire_columns(fires: Fires, confirmed: Confirmed) -> Columns:
    nodes = fires.network.nodes
    ok, margin = np.full(len(nodes), None), np.full(len(nodes), np.nan)
    ok[fires.junction[confirmed.checked]] = confirmed.holds[confirmed.checked].tolist()
    margin[fires.junction] = np.where(confirmed.margin > NO_WATER, confirmed.margin, np.nan)
    places = np.append(np.array(user_ids(nodes), object)[fires.junction], np.array(None))
    return {
        fire.FIRE_OK: ok,
        fire.FIRE_MARGIN: margin,
        fire.FIRE_PRESSURE: confirmed.lowest,
        fire.WORST_FIRE: places[confirmed.lowest_in],
    }
