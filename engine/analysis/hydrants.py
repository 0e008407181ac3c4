"""Where fires draw their water, and how much: from points, a table of ids or a list of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..network.features import MappedNetwork
from ..network.ids import Ids
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..tables.columns import aliases, find_column, numbers, require_column
from ..tables.rows import Rows
from ..tables.table import Table
from ..tables.units import Quantity
from .locate import ID_ALIASES, Locator, row_names

REACH = 300.0  # m from a hydrant to the junction that supplies it
FAR = 100.0  # m; beyond this, the junction's pressure says little of the hydrant's
FLOW_COLUMN = aliases("fire_lps fire_flow caudal_incendio")
JUNCTION_COLUMN = [*aliases("junction nudo nodo"), *ID_ALIASES]


@dataclass(frozen=True, eq=False)
class Hydrants:
    """The rows of the layer, and then the ids of the list."""

    junction: Ints
    flow: Floats  # NaN where none is given
    distance: Floats  # m to the junction; NaN for one that is named
    name: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.junction)

    def largest_flows(self, nodes: int) -> Floats:
        """At each node, for one fire at a time; NaN where no hydrant has a flow."""
        flow = np.full(nodes, np.nan)
        np.fmax.at(flow, self.junction, self.flow)
        return flow


def read_hydrants(
    mapped: MappedNetwork,
    layer: Table | None,
    ids: Sequence[str] = (),
    flow: float | None = None,
    field: str = "",
    feedback: Feedback = SILENT,
) -> Hydrants:
    """A row's own flow, in `field` or in a column with a usual name, comes before `flow`."""
    usual = np.nan if flow is None else flow
    named, unknown = Ids(mapped.network).junctions(ids), np.full(len(ids), np.nan)
    if layer is None:
        if field:
            message = tr("A field of fire flows needs a layer of hydrants.")
            raise QaudalError(Finding("no_hydrants", message))
        return Hydrants(named, np.full(len(ids), usual), unknown, tuple(ids))
    if not len(layer):
        message = tr("{table} has no rows.", table=layer.name)
        raise QaudalError(Finding("empty_table", message, layer=layer.name))
    junction, distance = hydrant_junctions(mapped, layer, feedback)
    own = np.append(_own_flows(layer, field, feedback), unknown)
    return Hydrants(
        np.append(junction, named),
        np.where(np.isnan(own), usual, own),
        np.append(distance, unknown),
        (*row_names(layer), *ids),
    )


def hydrant_junctions(
    mapped: MappedNetwork, layer: Table, feedback: Feedback
) -> tuple[Ints, Floats]:
    """Each row's junction, and the metres to it. Points draw from the nearest; a table names it."""
    network = mapped.network
    if layer.geometry is None:
        rows = Rows(layer)
        names = rows.text(" ".join(JUNCTION_COLUMN), required=True)
        rows.finish()
        return Ids(network).junctions(names), np.full(len(layer), np.nan)
    locator = Locator(mapped)
    junction, notes = locator.nearest_junctions(layer, REACH)
    feedback.report(notes)
    places = locator.in_metres(shapely.points(network.nodes.xy[junction]), network.crs)
    distance = shapely.distance(locator.points_of(layer), places)
    if far := tuple(np.array(row_names(layer))[distance > FAR].tolist()):
        message = tr(
            "{names:Hydrant|Hydrants} {names} {names:is|are} more than {far:g} m from the nearest "
            "junction. The loss on the way is not counted.",
            names=listed(far),
            far=FAR,
        )
        remedy = tr("Add a junction where each one joins its pipe.")
        feedback.report([Finding("far_hydrant", message, remedy, Severity.WARNING, features=far)])
    return junction, distance


def _own_flows(layer: Table, field: str, feedback: Feedback) -> Floats:
    column = find_column(layer, FLOW_COLUMN, Quantity.FLOW)
    if field:
        column = field if field in layer.columns else require_column(layer, [field], Quantity.FLOW)
    if column is None:
        return np.full(len(layer), np.nan)
    flow = numbers(layer, column, Quantity.FLOW, "lps")
    if wrong := tuple(np.array(row_names(layer))[(flow < 0) | np.isinf(flow)].tolist()):
        message = tr(
            "The fire flow of {names:hydrant|hydrants} {names} must be zero or more.",
            names=listed(wrong),
        )
        raise QaudalError(
            Finding("bad_fire_flow", message, features=wrong, layer=layer.name, field=column)
        )
    feedback.info(
        tr(
            "Column '{column}' gives the fire flow of {count} of {total} hydrants.",
            column=column,
            count=int(np.isfinite(flow).sum()),
            total=len(layer),
        )
    )
    return flow
