"""A network in sectors, less those whose data is at fault."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from ..network.features import MappedNetwork
from ..network.ids import PIPE_ID, Ids
from ..network.io.tabulate import link_lines
from ..network.model import Network, NodeKind
from ..network.plane import reproject
from ..network.topology.graph import connected_to_source, open_links, shortest_paths, subnetwork
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from ..tables.columns import find_column, texts
from ..tables.table import Table
from .boundary import met_by
from .division import Division, owners
from .limits import SectorLimits

NODE_COLUMNS = ("junction", "node", "nudo", "nodo", "id")


@dataclass(frozen=True, eq=False)
class City:
    whole: MappedNetwork  # as drawn, faults and islands and all
    whole_division: Division
    limits: SectorLimits
    sound: Network  # the parts of the whole that a source reaches, at the job's hour
    faults: Mapping[int, str] = field(default_factory=dict)  # by sector: why it is left out

    @property
    def names(self) -> tuple[str, ...]:
        return self.whole_division.names

    @cached_property
    def ids(self) -> Ids:
        return Ids(self.whole.network)

    @cached_property
    def weights(self) -> Ints:
        """Each sector's links. Budgets go by these, which do not change with what is left out."""
        return np.bincount(self.whole_division.link, minlength=len(self.names))

    @cached_property
    def mapped(self) -> MappedNetwork:
        """What is solved. The demand of a sector left out is drawn where it joins the rest."""
        network = self.sound
        if self.faults:
            kept = ~np.isin(self._rows(network).link, list(self.faults))
            nodes = met_by(network, kept)
            network = subnetwork(network.with_nodes(demand=_lumped(network, kept)), nodes, kept)
        return replace(self.whole, network=network)

    @cached_property
    def division(self) -> Division:
        """Of `mapped`."""
        network = self.mapped.network
        rows = self._rows(network)
        return replace(rows, node=owners(network, rows.link, rows.node))

    def without(self, errors: Mapping[int, Iterable[Finding]]) -> "City":
        """Leave out these sectors, and those that get their water only through them."""
        faults = {**self.faults, **{at: str(QaudalError(*found)) for at, found in errors.items()}}
        network, sector = self.sound, self._rows(self.sound).link
        usable = open_links(network)
        fed = connected_to_source(network, usable)
        while faults:
            kept = ~np.isin(sector, list(faults))
            dry = fed & ~connected_to_source(network, usable & kept)
            dry |= ~connected_to_source(network, kept)
            behind = np.unique(sector[kept & dry[network.links.start] & dry[network.links.end]])
            if not len(behind):
                break
            names = listed([self.names[at] for at in sorted(faults)])
            why = tr(
                "It is fed through {names:sector|sectors} {names}, which {names:is|are} left out.",
                names=names,
            )
            faults |= dict.fromkeys(behind.tolist(), why)
        if np.isin(sector, list(faults)).all():
            raise QaudalError(*(finding for found in errors.values() for finding in found))
        return replace(self, faults=faults)

    def sectors_of(self, finding: Finding, on_links: bool | None = None) -> set[int]:
        """Where a finding's features are. A node is in every sector that meets it."""
        network, division = self.whole.network, self.whole_division
        nodes, links = network.nodes, network.links
        sectors: set[int] = set()
        for name in finding.features:
            node, link = self.ids.node(name), next(iter(self.ids.link(name)), None)
            is_link = node is None if on_links is None else on_links
            if on_links is None and node is not None and link is not None and finding.place:
                is_link = not np.allclose(nodes.xy[node], finding.place, rtol=0, atol=1e-9)
            if is_link and link is not None:
                sectors.add(int(division.link[link]))
            elif not is_link and node is not None:
                meeting = division.link[(links.start == node) | (links.end == node)]
                sectors.update(meeting.tolist() or self._beside(node))
        if not sectors and finding.place:
            sectors.update(division.link[self._nearest(shapely.points([finding.place]))].tolist())
        return sectors

    def rows_kept(self, table: Table | None, of_links: bool) -> Table | None:
        """One of the user's tables, less its rows about the sectors that are left out."""
        kept = np.unique(self.division.link)
        if table is None or len(kept) == len(self.names):
            return table
        network, division = self.whole.network, self.whole_division
        sector = np.full(len(table), -1)
        if table.geometry is not None:
            middles = shapely.bounds(shapely.point_on_surface(table.geometry))[:, :2]
            xy = reproject(middles, table.crs, network.crs)
            placed = np.isfinite(xy).all(axis=1)
            sector[placed] = division.link[self._nearest(shapely.points(xy[placed]))]
        elif column := find_column(table, PIPE_ID.split() if of_links else NODE_COLUMNS):
            sector = self.sectors_named(texts(table, column), of_links)
        rows = np.flatnonzero((sector < 0) | np.isin(sector, kept))
        columns = {name: [cells[row] for row in rows] for name, cells in table.columns.items()}
        geometry = None if table.geometry is None else table.geometry[rows]
        return replace(table, columns=columns, geometry=geometry)

    def sectors_named(self, names: Sequence[str], of_links: bool) -> Ints:
        """The sector of the link, or node, that each id means; -1 if it means none."""
        ids, division = self.ids, self.whole_division
        rows = (next(iter(ids.link(name)), None) if of_links else ids.node(name) for name in names)
        sector = division.link if of_links else division.node
        return np.array([-1 if row is None else sector[row] for row in rows], np.int64)

    def _beside(self, node: int) -> list[int]:
        xy = self.whole.network.nodes.xy[node]
        if not np.isfinite(xy).all():
            return []
        return self.whole_division.link[self._nearest(shapely.points([xy]))].tolist()

    def _nearest(self, points: np.ndarray) -> Ints:
        return self._lines.query_nearest(points, all_matches=False)[1]

    @cached_property
    def _lines(self) -> shapely.STRtree:
        network = self.whole.network
        return shapely.STRtree(link_lines(network, np.arange(len(network.links))))

    def _rows(self, part: Network) -> Division:
        whole = self.whole.network
        return self.whole_division.take(
            np.array([whole.nodes.index[name] for name in part.nodes.id], np.int64),
            np.array([whole.links.index[name] for name in part.links.id], np.int64),
        )


def _lumped(network: Network, kept: Bools) -> Floats:
    """Each lost junction's demand goes to the nearest kept node, unless a lost source is nearer."""
    nodes, links = network.nodes, network.links
    stays = met_by(network, kept)
    marked = network.with_nodes(kind=np.where(stays, NodeKind.RESERVOIR, nodes.kind))
    length = np.nan_to_num(links.length).clip(1e-3)
    distance, feed = shortest_paths(marked, ~kept & open_links(network), length)
    demand = np.nan_to_num(nodes.demand)
    fed = np.flatnonzero(feed >= 0)
    for node in fed[np.argsort(-distance[fed], kind="stable")]:
        demand[links.start[feed[node]] + links.end[feed[node]] - node] += demand[node]
    return np.where(nodes.is_junction, demand, 0.0)
