"""Junction demands from customers, from population or by length. No water is lost on the way."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import Finding, QaudalError, listed
from ....runtime.feedback import Feedback
from ....runtime.i18n import tr
from ....tables.columns import DECIMAL_MARK, aliases, header_unit
from ....tables.numbers import UNSURE
from ....tables.table import Table
from ....tables.units import DAY, Quantity
from ...checks.faults import of_fields, of_network
from ...checks.faults import of_preparing as faults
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
THIRSTY = 0.2e-3  # m³/s
AREAS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class DemandPlan:
    """Customers and population add up. With either, a total only sets their sum."""

    customers: Table | None = None
    customer_field: str = ""
    customer_unit: str = ""
    per_customer: float = 600.0  # L a day, where the customers have no demand field
    population: Table | None = None
    population_field: str = ""
    per_capita: float = 150.0  # L a day
    total_demand: float | None = None  # L/s, before the peak factor
    peak_factor: float = 1.0

    def __post_init__(self) -> None:
        amounts = (self.per_customer, self.per_capita, self.peak_factor, self.total_demand)
        if any(amount is not None and not amount > 0 for amount in amounts):
            message = tr("Demands and the peak factor must be above zero.")
            raise QaudalError(Finding("demand_plan", message))
        BuildOptions(flow_unit=self.customer_unit)  # refuses a unit that it does not know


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

    def along(self, pipe: Ints, shapes: Any) -> Floats:
        points = shapely.centroid(shapes)
        return np.nan_to_num(shapely.line_locate_point(self.lines[pipe], points, normalized=True))


def with_demands(
    network: Network, served: Bools, plan: DemandPlan, drawing: Drawing, feedback: Feedback
) -> Network:
    own, problem_log = network.nodes.demand, drawing.problem_log
    offered = [(plan.customers, _from_customers), (plan.population, _from_population)]
    layers = [(table, share_out) for table, share_out in offered if table is not None]
    demand = own
    if layers or plan.total_demand is not None:
        mains = _mains(network, served, drawing.plane or Plane())
        demand = np.zeros(len(own))
        for table, share_out in layers if len(mains.lines) else ():
            feedback.stop_if_cancelled()
            demand += share_out(table, plan, mains, drawing, feedback)
        if not layers:
            demand = mains.shared(np.arange(len(mains.length)), mains.length)
        if not demand.sum() > 0:
            if not problem_log.has(faults.NO_SUCH_FIELD):
                problem_log.tell(faults.NOTHING_TO_SHARE)
            return network
        if plan.total_demand is not None:
            demand *= plan.total_demand / 1000 / demand.sum()
        if own.any():
            problem_log.tell(faults.DEMANDS_REPLACED, flow=1000 * own.sum())
    if not demand.any():
        problem_log.tell(of_network.NO_DEMAND)
        return network
    average, peak = 1000 * demand.sum(), plan.peak_factor
    problem_log.tell(faults.DEMAND_TOTAL, average=average, peak=peak, total=average * peak)
    return network.with_nodes(demand=demand * peak)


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
) -> Floats:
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
        if typical > THIRSTY and not unit and plan.total_demand is None:
            drawing.problem_log.tell(faults.THIRSTY, layer=table.name, flow=1000 * typical)
    else:
        flow = np.full(len(table), plan.per_customer / 1000 / DAY)
        drawing.problem_log.tell(faults.PER_CUSTOMER, layer=table.name, litres=plan.per_customer)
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
        faults.PER_PERSON, layer=table.name, people=people.sum(), litres=plan.per_capita
    )
    flow = people * plan.per_capita / 1000 / DAY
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
    return demand + _to_nearest(layer, shapes, np.where(piped, 0, flow), mains)


def _to_nearest(layer: Reader, shapes: Any, flow: Floats, mains: _Mains) -> Floats:
    """Each flow is shared equally among the pipes nearest to it, so that ties favour none."""
    rows = np.flatnonzero(flow > 0)
    (which, pipe), gap = mains.tree.query_nearest(shapes[rows], return_distance=True)
    layer.flag(faults.UNPLACED_DEMAND, np.delete(rows, which))
    layer.flag(faults.FAR_DEMAND, np.unique(rows[which[gap > FAR]]), distance=FAR)
    share = flow[rows[which]] / np.bincount(which)[which]
    return mains.shared(pipe, share, mains.along(pipe, shapes[rows[which]]))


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
