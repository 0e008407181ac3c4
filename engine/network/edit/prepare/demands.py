"""Junction demands from customers, from population or by length.

They are shared out over every piece of the network, so that the demand of a piece that is left
out goes with it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import listed
from ....runtime.feedback import Feedback
from ....tables.columns import DECIMAL_MARK, aliases, header_unit
from ....tables.numbers import UNSURE
from ....tables.si import from_si
from ....tables.table import Table
from ....tables.units import Quantity
from ...checks.faults import of_fields, of_network
from ...checks.faults import of_preparing as faults
from ...checks.problems import ProblemLog
from ...features import Role
from ...fields import DEMAND, Field
from ...io.layers.drawing import Drawing
from ...io.layers.reader import Reader
from ...io.layers.schemas import OWN
from ...io.layers.shapes import geometries
from ...io.options import BuildOptions
from ...io.tabulate import link_lines
from ...model import Network
from ...plane import Plane, reproject

PEOPLE = Field(
    "population",
    "",
    tuple(
        aliases("population pop people inhabitants poblacion pob pob_total habitantes hab personas")
    ),
    float,
    default=0,
)
FAR = 200.0  # m from a pipe
MOST_PER_CUSTOMER = 0.2e-3  # m³/s
AREAS_AT_ONCE = 500
MOST_EMPTIED = 0.1  # of the present demand, at junctions that the new demand does not reach


@dataclass(frozen=True, eq=False)
class DemandPlan:
    """Customers and population add up. With either, a total only sets their sum. Flows in m³/s."""

    customers: Table | None
    customer_field: str
    customer_unit: str
    per_customer: float  # where the customers have no demand field
    population: Table | None
    population_field: str
    per_capita: float
    total_demand: float | None  # before the peak factor
    peak_factor: float
    demand_mode: str  # "add" or "replace"; empty replaces, but asks if that would lose much


@dataclass(frozen=True, eq=False)
class Demands:
    """In m³/s at each node."""

    before: Floats
    kept: Floats  # of those before
    new: Floats  # with the peak factor
    customers: Floats | None = None

    @property
    def after(self) -> Floats:
        return self.kept + self.new


@dataclass(frozen=True, eq=False)
class _Mains:
    """The pipes that serve customers, on the plane."""

    lines: Any
    tree: Any
    ends: Ints  # (n, 2) junctions: a source's share goes to the pipe's other end
    length: Floats
    node_count: int

    def shared(self, pipe: Ints, flow: Floats, along: Floats | float = 0.5) -> Floats:
        """Flows drawn at a fraction of the way along pipes, as demands at their two ends."""
        shares = np.column_stack([flow * (1 - along), flow * along])
        return np.bincount(self.ends[pipe].ravel(), shares.ravel(), self.node_count).astype(float)

    @np.errstate(invalid="ignore")  # GEOS trips the flag on repeated vertices
    def along(self, pipe: Ints, shapes: Any) -> Floats:
        points = shapely.centroid(shapes)
        return np.nan_to_num(shapely.line_locate_point(self.lines[pipe], points, normalized=True))


def share_out(
    network: Network, served: Bools, plan: DemandPlan, drawing: Drawing, feedback: Feedback
) -> Demands:
    own, problem_log = network.nodes.demand, drawing.problem_log
    inflows, new, customers = np.minimum(own, 0), np.zeros(len(own)), None
    if plan.customers is None and plan.population is None and plan.total_demand is None:
        if not own.any():
            problem_log.tell(of_network.NO_DEMAND)
        return Demands(own, inflows + (own - inflows) * plan.peak_factor, new)
    mains = _mains(network, served, drawing.plane or Plane())
    if plan.customers is None and plan.population is None:
        new += mains.shared(np.arange(len(mains.length)), mains.length)
    if plan.customers is not None and len(mains.lines):
        new, customers = _from_customers(plan.customers, plan, mains, drawing, feedback)
    feedback.stop_if_cancelled()
    if plan.population is not None and len(mains.lines):
        new += _from_population(plan.population, plan, mains, drawing, feedback)
    if not new.sum() > 0:
        if not problem_log.has(faults.NO_SUCH_FIELD):
            problem_log.tell(faults.NOTHING_TO_SHARE)
        return Demands(own, own, new)
    if plan.total_demand is not None:
        new *= plan.total_demand / new.sum()
    average, peak = from_si(new.sum(), "L/s"), plan.peak_factor
    problem_log.tell(faults.DEMAND_TOTAL, average=average, peak=peak, total=average * peak)
    kept = own if plan.demand_mode == "add" else inflows
    return Demands(own, kept, new * peak, customers)


def tell_totals(
    demands: Demands, reached: Bools, plan: DemandPlan, problem_log: ProblemLog
) -> None:
    before, after = demands.before.clip(0), demands.after.clip(0)
    flows = {
        "before": from_si(before.sum(), "L/s"),
        "new": from_si(demands.new.sum(), "L/s"),
        "after": from_si(after[reached].sum(), "L/s"),
    }
    if demands.new.any() and before.any() and not plan.demand_mode:
        emptied = before[after == 0].sum() > MOST_EMPTIED * before.sum()
        halved = plan.total_demand is None and after.sum() < before.sum() / 2
        fault = faults.ADD_OR_REPLACE if emptied or halved else faults.DEMANDS_REPLACED
        problem_log.tell(fault, **flows)
    if after.any():
        problem_log.tell(faults.DEMAND_BEFORE_AFTER, **flows)


def _mains(network: Network, served: Bools, plane: Plane) -> _Mains:
    links = network.links
    ends = np.column_stack([links.start, links.end])
    takes = network.nodes.is_junction[ends]
    rows = np.flatnonzero(served & takes.any(axis=1))
    lines = shapely.transform(link_lines(network, rows), plane.metres)
    ends = np.where(takes, ends, ends[:, ::-1])[rows]
    return _Mains(lines, shapely.STRtree(lines), ends, links.length[rows], len(network.nodes))


def _from_customers(
    table: Table, plan: DemandPlan, mains: _Mains, drawing: Drawing, feedback: Feedback
) -> tuple[Floats, Floats]:
    """The demand at each node, and how many customers it stands for."""
    layer, shapes = _open(table, drawing, plan.customer_unit)
    wanted = _chosen(layer, replace(DEMAND, default=None), plan.customer_field, required=False)
    if layer.column(wanted):
        flow = layer.numbers(wanted)
        layer.flag(of_fields.EMPTY_DEMAND, np.isnan(flow))
        flow = np.nan_to_num(flow)
        layer.log()
        # Billing keeps m³ a month. With a total, only the proportions count.
        unit = plan.customer_unit or header_unit(layer.column(wanted), Quantity.FLOW)
        typical = np.median(flow[flow > 0]) if (flow > 0).any() else 0
        if typical > MOST_PER_CUSTOMER and not unit and plan.total_demand is None:
            drawing.problem_log.tell(
                faults.CUSTOMER_UNIT, layer=table.name, flow=from_si(typical, "L/s")
            )
    else:
        flow = np.full(len(table), plan.per_customer)
        drawing.problem_log.tell(
            faults.PER_CUSTOMER, layer=table.name, litres=from_si(plan.per_customer, "L/d")
        )
    feedback.stop_if_cancelled()
    return _to_nearest(layer, shapes, flow, mains)


def _from_population(
    table: Table, plan: DemandPlan, mains: _Mains, drawing: Drawing, feedback: Feedback
) -> Floats:
    """An area's water is spread along the pipes inside it, or else goes to the nearest."""
    # `1.250` people are not a person and a quarter.
    table = replace(table, properties={**table.properties, DECIMAL_MARK: UNSURE})
    layer, shapes = _open(table, drawing)
    people = layer.numbers(_chosen(layer, PEOPLE, plan.population_field, required=True))
    layer.log()
    drawing.problem_log.tell(
        faults.PER_PERSON,
        layer=table.name,
        people=people.sum(),
        litres=from_si(plan.per_capita, "L/d"),
    )
    flow = people * plan.per_capita
    demand, piped = np.zeros(mains.node_count), np.zeros(len(table), bool)
    for first in range(0, len(table), AREAS_AT_ONCE):
        feedback.stop_if_cancelled()
        areas = shapely.make_valid(shapes[first : first + AREAS_AT_ONCE])
        area, pipe = mains.tree.query(areas, "intersects")
        inside = shapely.intersection(areas[area], mains.lines[pipe])
        length = shapely.length(inside)
        area, pipe, inside, length = (column[length > 0] for column in (area, pipe, inside, length))
        share = length / np.bincount(area, length, len(areas))[area]
        demand += mains.shared(pipe, flow[first + area] * share, mains.along(pipe, inside))
        piped[first + area] = True
    return demand + _to_nearest(layer, shapes, np.where(piped, 0, flow), mains)[0]


def _to_nearest(layer: Reader, shapes: Any, flow: Floats, mains: _Mains) -> tuple[Floats, Floats]:
    """Each flow is shared equally among the pipes nearest to it, so that ties favour none."""
    rows = np.flatnonzero(flow > 0)
    (which, pipe), gap = mains.tree.query_nearest(shapes[rows], return_distance=True)
    layer.flag(faults.UNPLACED_DEMAND, np.delete(rows, which))
    layer.flag(faults.FAR_DEMAND, np.unique(rows[which[gap > FAR]]), distance=FAR)
    share, along = 1 / np.bincount(which)[which], mains.along(pipe, shapes[rows[which]])
    return mains.shared(pipe, share * flow[rows[which]], along), mains.shared(pipe, share, along)


def _open(table: Table, drawing: Drawing, unit: str = "") -> tuple[Reader, Any]:
    """A layer's reader, and its shapes on the plane."""
    layer = Reader(
        Role.JUNCTIONS, table, OWN, {}, BuildOptions(flow_unit=unit), drawing.problem_log
    )
    layer.ids = [name or f"#{row + 1}" for row, name in enumerate(layer.own_ids)]
    plane = drawing.plane or Plane()
    shapes = shapely.transform(
        geometries(table), lambda xy: plane.metres(reproject(xy, table.crs, drawing.crs))
    )
    shapes = geometries(Table(table.name, {}, shapes))
    drawing.question_place(layer, shapely.get_coordinates(shapes))
    return layer, shapes


def _chosen(layer: Reader, usual: Field, column: str, required: bool) -> Field:
    """The field that the user chose, or else the usual one."""
    wanted = replace(usual, name=column, aliases=(column,)) if column else usual
    if (column or required) and not layer.column(wanted):
        where = {"layer": layer.table.name, "field": wanted.name}
        layer.problem_log.tell(
            faults.NO_SUCH_FIELD, fields=listed(list(layer.table.columns)), **where
        )
    return wanted
