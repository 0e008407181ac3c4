"""Demands kept in a layer of their own, as QGISRed's Multiple Demands are."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from ....tables.columns import find_column, texts
from ....tables.files import read_table
from ....tables.si import from_si
from ....tables.table import Table
from ...checks.faults import of_fields as faults
from ...features import Role
from ...fields import DEMAND
from ...model import Nodes
from ...plane import Plane
from .drawing import Drawing
from .schemas import OWN, QGISRED
from .shapes import shapes_of
from .snapping import SAME_PLACE

JUNCTION_NAMES = ("JunctionID", "junction", "node_id", "node", "nudo", "nodo", "id")


def with_extra_demands(drawing: Drawing, junctions: Nodes) -> Nodes:
    own = drawing.layers[Role.JUNCTIONS]
    table = _beside(own.table) if own.schema is QGISRED else None
    if table is None or not len(table):
        return junctions
    column = find_column(table, JUNCTION_NAMES)
    names = texts(table, column) if column else [""] * len(table)
    node = np.array([junctions.index.get(name, -1) for name in names])
    places = shapes_of(table, table.crs, drawing.crs).place
    drawn, placed = np.isfinite(places[:, 0]), np.flatnonzero(np.isfinite(junctions.xy[:, 0]))
    if drawn.any() and len(placed):
        plane = drawing.plane or Plane()
        tree = cKDTree(plane.metres(junctions.xy[placed]))
        gap, nearest = tree.query(np.nan_to_num(plane.metres(places[drawn]), nan=1e30))
        reach = max(drawing.options.tolerance, SAME_PLACE)
        # A plain `id` may be the demand's own, so the place comes first.
        node[drawn] = np.where(gap <= reach, placed[nearest], node[drawn])
    ids = [name or f"#{row + 1}" for row, name in enumerate(names)]
    options = replace(own.options, fields={})
    layer = replace(
        own, table=table, schema=OWN, options=options, ids=ids, places=places, read={}, used=set()
    )
    wanted = replace(DEMAND, aliases=(*DEMAND.aliases, "BaseDem", "BaseValue"))
    layer.require(wanted)
    demand = layer.numbers(wanted, signed=True)
    node = np.where(np.append(own.left_out, True)[node], -1, node)
    layer.flag(faults.STRAY_DEMAND, (node < 0) & (demand != 0))
    added = np.bincount(node[node >= 0], demand[node >= 0], len(junctions))
    drawing.problem_log.tell(
        faults.EXTRA_DEMANDS, layer=table.name, flow=from_si(added.sum(), "L/s")
    )
    return replace(junctions, demand=junctions.demand + added)


def _beside(junctions: Table) -> Table | None:
    """QGISRed keeps `Town_MultipleDemands.shp` next to `Town_Junctions.shp`."""
    path = Path(junctions.properties.get("path", ""))
    if not path.stem.endswith("Junctions"):
        return None
    sibling = path.with_stem(path.stem.removesuffix("Junctions") + "MultipleDemands")
    return read_table(sibling) if sibling.exists() else None
