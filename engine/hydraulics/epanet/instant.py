"""Solves variations on one instant in EPANET, and puts right what EPANET gets wrong.

Junctions that are cut off draw nothing, and each junction has its own required pressure.
Both are settled by solving again until nothing changes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...network.io.inp.legal import with_stubs
from ...network.io.inp.options import SOLVER_OPTIONS
from ...network.io.inp.write import written_diameter, written_roughness
from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.operations import pressure_controls
from ...network.schedule import DemandModel, Operations
from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats
from ..interface import LEAST_RAMP
from .emitters import as_emitters
from .model import Model
from .toolkit import Link, Node

LEAST_IN_EPANET = 0.2  # m; it refuses a required pressure within 0.1 of the minimum
TAP_DIAMETER = 0.3


class Variation(NamedTuple):
    diameter: Floats
    roughness: Floats
    closed: Bools
    setting: Floats  # NaN holds a valve open
    demand: Floats
    head: Floats


class State(NamedTuple):
    head: Floats
    flow: Floats
    delivered: Floats
    converged: bool
    accuracy: float


class Instant:
    """One EPANET project. With `required` pressures, its demands are pressure-driven."""

    def __init__(self, network: Network, required: Floats | None) -> None:
        self._nodes, self._links = len(network.nodes), len(network.links)
        self._tap = np.arange(self._nodes)  # where each junction's demand is drawn
        own = network.operations or Operations()
        self._demand_model = own.demand_model
        if required is not None:
            required = np.fmax(required, LEAST_RAMP)
            highest = required.max(where=np.isfinite(required), initial=LEAST_IN_EPANET)
            self._demand_model = DemandModel(0.0, float(highest), 0.5)
            network = self._with_taps(network, required < highest)
        steering = tuple(
            line for line in own.kept.get("OPTIONS", ()) if line[0] in SOLVER_OPTIONS.values()
        )
        frozen = Operations(
            controls=pressure_controls(network),
            demand_model=self._demand_model,
            kept={"OPTIONS": steering},
        )
        # In L/s and metres of head, EPANET's values are the network's but for powers of ten.
        self._model = Model(replace(network, operations=frozen, specific_gravity=1.0))
        self._whole = self._model.network
        self._required = np.full(
            len(self._whole.nodes), self._demand_model.required if self._demand_model else 0.0
        )
        if required is not None:
            self._required[self._tap] = np.minimum(required, highest)
        self._applied: dict[tuple[type, int], Floats] = {}
        self._switches = np.full((2, len(self._whole.links)), np.inf)

    def _with_taps(self, network: Network, special: Bools) -> Network:
        """`_draw` lowers junctions, which would upset their valves and emitters."""
        links, touchy = network.links, as_emitters(network).nodes.emitter > 0
        touchy[links.end[links.kind == LinkKind.PRV]] = True
        touchy[links.start[links.kind == LinkKind.PSV]] = True
        rows = np.flatnonzero(special & touchy & network.nodes.is_junction)
        self._tap[rows] = self._nodes + np.arange(len(rows))
        return with_stubs(network, rows, TAP_DIAMETER)

    def solve(self, variation: Variation, tightest: float) -> State:
        model, nodes, links = self._model, self._whole.nodes, self._whole.links

        def whole(given: np.ndarray, column: np.ndarray) -> np.ndarray:
            return np.concatenate([given, column[len(given) :]])

        diameter = whole(variation.diameter, links.diameter)
        closed = whole(variation.closed, links.status == Status.CLOSED)
        closed |= links.is_pipe & ~(diameter > 0)
        setting = whole(variation.setting, links.setting)
        self._size(diameter, whole(variation.roughness, links.roughness))
        self._put(Node.LEVEL, whole(variation.head, nodes.head), nodes.kind == NodeKind.RESERVOIR)
        demand = np.zeros(len(nodes))
        demand[self._tap] = np.where(nodes.is_junction[: self._nodes], variation.demand, 0.0)

        usable = ~closed
        usable[[links.index[control.link] for control in model.sheet.operations.controls]] = True
        cut = ~model.supplied(usable)
        served = np.zeros(len(nodes), bool)
        guessed = False  # an unconverged solve may have shut a device by mistake
        while True:
            # Open pipes among cut-off junctions make EPANET's matrix singular.
            self._switch(closed | cut[links.start] | cut[links.end], setting)
            self._draw(np.where(cut, 0.0, demand), served)
            model.emitters.cut_off(cut)
            accuracy, converged = model.balance(tightest)
            head, flow = model.heads(), model.flows()
            pressure = head - nodes.elevation
            lost = ~cut & ~model.supplied(model.still_open(flow))
            guessed |= not converged and bool(lost.any())
            cut = cut | lost
            filled = ~served & self._weighted(demand) & (pressure >= self._required)
            if (lost & (demand != 0)).any():
                continue
            if not (converged and filled.any()):
                break
            served |= filled

        if self._demand_model is not None:
            demand = self._demand_model.delivered(demand, pressure, self._required)
        delivered = np.where(cut, 0.0, demand)
        head[cut], flow[cut[links.start] | cut[links.end]] = np.nan, 0.0
        converged = converged and bool(np.isfinite(head[~cut]).all())
        converged = converged and not (guessed and self._wrongly_cut(head, closed, setting, demand))
        return State(
            head[: self._nodes], flow[: self._links], delivered[self._tap], converged, accuracy
        )

    def _wrongly_cut(self, head: Floats, closed: Bools, setting: Floats, demand: Floats) -> bool:
        """Whether a pump, check valve or PRV has the head to serve demand that is cut off."""
        nodes, links, cut = self._whole.nodes, self._whole.links, np.isnan(head)
        zone = components(self._whole, ~closed & cut[links.start] & cut[links.end])
        lowest = np.full(len(nodes), np.inf)
        np.minimum.at(lowest, zone, np.where(cut & (demand > 0), nodes.elevation, np.inf))
        limit = np.where(links.kind == LinkKind.PRV, nodes.elevation[links.end] + setting, np.nan)
        reaches = np.fmin(head[links.start], limit) > lowest[zone[links.end]]
        running = ~closed & ~(setting <= 0) & (links.kind != LinkKind.PSV)
        return bool((reaches & running & (~cut & nodes.is_junction)[links.start]).any())

    def _weighted(self, demand: Floats) -> Bools:
        """The junctions that require less than the one pressure that EPANET knows."""
        highest = self._demand_model.required if self._demand_model else 0.0
        return (demand > 0) & (self._required < highest)

    def _draw(self, demand: Floats, served: Bools) -> None:
        """Short of its own required pressure, a junction is a larger one short of EPANET's.

        Once it has that pressure it is `served`, and is lowered until EPANET agrees.
        """
        nodes, units = self._whole.nodes, self._model.units
        if self._demand_model is not None:
            highest = self._demand_model.required
            short = self._weighted(demand) & ~served
            demand = demand * np.where(short, np.sqrt(highest / self._required), 1.0)
            self._put(Node.ELEVATION, nodes.elevation - highest * served, nodes.is_junction)
        self._put(Node.BASE_DEMAND, demand / units.flow, nodes.is_junction)

    def _size(self, diameter: Floats, roughness: Floats) -> None:
        links, sheet = self._whole.links, self._model.sheet
        resized = self._put(
            Link.DIAMETER, written_diameter(sheet, diameter), links.kind != LinkKind.PUMP
        )
        # EPANET rescales a minor loss with the diameter, and the rounding would add up.
        self._model.set(Link.MINOR_LOSS, resized & (links.minor_loss > 0), links.minor_loss)
        self._put(Link.ROUGHNESS, written_roughness(sheet, roughness), links.is_pipe)

    def _switch(self, closed: Bools, setting: Floats) -> None:
        links, model = self._whole.links, self._model
        is_pump = links.kind == LinkKind.PUMP
        closed = closed | (is_pump & (setting <= 0))
        is_set = ~closed & ~np.isnan(setting) & ~links.is_pipe & (links.kind != LinkKind.GPV)
        switches = np.array([~closed, np.where(is_set, setting, -np.inf)])
        changed = (switches != self._switches).any(axis=0) & (links.status != Status.CHECK_VALVE)
        self._switches = switches
        model.set(Link.INITIAL_STATUS, changed, switches[0])
        unit = np.where(links.kind == LinkKind.FCV, model.units.flow, 1.0)
        model.set(Link.INITIAL_SETTING, changed & is_set, setting / unit)

    def _put(self, code: Node | Link, values: Floats, rows: Bools) -> Bools:
        """Send EPANET only what differs from the last variation."""
        changed = rows & (values != self._applied.get((type(code), code), np.nan))
        self._applied[type(code), code] = values
        self._model.set(code, changed, values)
        return changed
