"""All the layers of a network, recognised, named and placed on one map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....tables.si import from_si
from ....tables.table import Table
from ....tables.units import Quantity, factor
from ...checks.faults import of_fields, of_geometry
from ...checks.problems import Fault, ProblemLog
from ...features import Role
from ...plane import Plane, is_known, plane_for
from ..options import BuildOptions
from ..value_map import Value, value_table
from .ids import Names, assign_ids
from .reader import Reader
from .schemas import OWN, WNTR, Schema, recognise, table_property
from .shapes import Shapes, shapes_of
from .words import Words

NODE_LAYERS = (Role.JUNCTIONS, Role.RESERVOIRS, Role.TANKS)
LINK_LAYERS = (Role.PIPES, Role.PUMPS, Role.VALVES)
ELSEWHERE = 5000.0  # m


@dataclass(frozen=True, eq=False)
class Drawing:
    layers: Mapping[Role, Reader]
    words: Mapping[Role, Words]
    shapes: Mapping[Role, Shapes]
    crs: str
    plane: Plane | None  # None if the map's scale is unknown
    node_names: Names
    link_names: Names
    options: BuildOptions
    problem_log: ProblemLog
    from_model: bool  # imported from EPANET, so its units are certain and its map may be a sketch
    displaced: list[int] = field(
        default_factory=list
    )  # nodes merged into others, or out of service

    @property
    def is_model(self) -> bool:
        """Its links name their ends, and those names are all that joins them."""
        return self.from_model or self.layers[Role.PIPES].schema is WNTR

    def flag(
        self,
        fault: Fault,
        roles: Sequence[Role],
        rows: Ints | Bools,
        at: Floats | None = None,
        **values: object,
    ) -> None:
        """Name features by their rows in these layers laid end to end.

        `at` gives a place for each of `rows`, where the fault has one; a feature takes its last.
        """
        sizes = [len(self.layers[role]) for role in roles]
        chosen = np.zeros(sum(sizes), bool)
        chosen[rows] = True
        places = np.vstack([self.shapes[role].place for role in roles])
        if at is not None:
            places[rows] = at
        for role, end, size in zip(roles, np.cumsum(sizes), sizes, strict=True):
            own = slice(end - size, end)
            self.layers[role].flag(fault, chosen[own], "", None, places[own], **values)

    def left_out(self, roles: Sequence[Role]) -> Bools:
        """The features that are no part of the network, in these layers laid end to end."""
        return np.concatenate([self.layers[role].left_out for role in roles])

    def values(self) -> list[Value]:
        """What each word in the layers was taken to mean."""
        return [value for words in self.words.values() for value in words.values()]

    def value_table(self) -> Table:
        return value_table(self.values(), self.options.values)

    def question_place(self, layer: Reader, metres: Floats) -> None:
        """A layer that is nowhere near the pipes is most often in another system than it says."""
        pipes, placed = self.shapes[Role.PIPES].xy, metres[np.isfinite(metres[:, 0])]
        if self.plane is None or not len(pipes) or not len(placed):
            return
        low, high = np.sort(self.plane.metres(pipes), axis=0)[[0, -1]]
        distance = np.linalg.norm(placed - np.clip(placed, low, high), axis=1).min()
        if distance > ELSEWHERE:
            self.problem_log.tell(
                of_geometry.ELSEWHERE, layer=layer.table.name, distance=from_si(distance, "km")
            )


def open_drawing(
    tables: Mapping[Role, Table], options: BuildOptions, problem_log: ProblemLog
) -> Drawing:
    schema = recognise(tables)
    units = schema.units_for(_flow_unit(schema, tables, options, problem_log))
    layers = {
        role: Reader(
            role, tables.get(role, Table(role.value, {})), schema, units, options, problem_log
        )
        for role in Role
    }
    systems = _coordinate_systems(layers, options, problem_log)
    crs = systems[Role.PIPES]
    shapes = {
        role: shapes_of(layers[role].table, systems[role], crs, role in (Role.PUMPS, Role.VALVES))
        for role in Role
    }
    drawn = np.vstack([points for own in shapes.values() for points in (own.xy, own.place)])
    plane = plane_for(crs, drawn[np.isfinite(drawn[:, 0])])
    if crs and plane is None:
        problem_log.tell(of_geometry.WRONG_CRS, layer=layers[Role.PIPES].table.name)
    for role, layer in layers.items():
        layer.places = shapes[role].place
        layer.check_mapping()
    node_names = assign_ids([layers[role] for role in NODE_LAYERS])
    link_names = assign_ids([layers[role] for role in LINK_LAYERS])
    words = {role: Words(layer) for role, layer in layers.items()}
    for role, layer in layers.items():
        words[role].leave_out()
        shapes[role] = shapes[role].without(layer.left_out)
        layer.places = shapes[role].place
        wrong = {Role.PIPES: (0, 2), Role.PUMPS: (), Role.VALVES: ()}.get(role, (1,))
        misdrawn = np.isin(shapes[role].dimension, wrong) | shapes[role].scattered
        layer.flag(of_geometry.WRONG_GEOMETRY, misdrawn)
    from_model = layers[Role.PIPES].from_model
    drawing = Drawing(
        layers, words, shapes, crs, plane, node_names, link_names, options, problem_log, from_model
    )
    if plane is not None and not from_model:
        drawing.question_place(layers[Role.JUNCTIONS], plane.metres(shapes[Role.JUNCTIONS].place))
    return drawing


def _flow_unit(
    schema: Schema, tables: Mapping[Role, Table], options: BuildOptions, problem_log: ProblemLog
) -> str:
    if schema is not OWN:
        problem_log.tell(of_fields.SCHEMA, tool=schema.tool)
    unit = options.flow_unit or table_property(tables, schema.flow_property)
    if factor(Quantity.FLOW, unit):
        return unit
    if schema.units is None:
        problem_log.tell(of_fields.FLOW_UNIT_ASSUMED, tool=schema.tool)
    return "L/s"


def _coordinate_systems(
    layers: Mapping[Role, Reader], options: BuildOptions, problem_log: ProblemLog
) -> dict[Role, str]:
    own = {role: layer.table.crs for role, layer in layers.items() if is_known(layer.table.crs)}
    shared = options.crs if is_known(options.crs) else next(iter(own.values()), "")
    for role, layer in layers.items():
        mapped = len(layer) and layer.table.geometry is not None
        if mapped and role not in own and shared and shared != options.crs:
            problem_log.tell(of_geometry.CRS_ASSUMED, layer=layer.table.name)
    return {role: own.get(role, shared) for role in Role}
