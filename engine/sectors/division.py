"""Which sector each pipe and junction is in: by a field, or by polygons."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import shapely

from ..network.features import NODE_ROLES, MappedNetwork, Role, role_rows, user_ids
from ..network.ids import Ids
from ..network.io.tabulate import link_lines
from ..network.model import Network
from ..network.plane import reproject
from ..network.topology.graph import shortest_paths
from ..runtime.arrays import Bools, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column, require_column, texts
from ..tables.table import Table

USUAL_FIELDS = ("sector", "sector_id", "id_sector", "cod_sector", "dma", "dma_id", "district")
NAME_FIELDS = (*USUAL_FIELDS, "name", "nombre", "zone", "zona", "codigo", "id")
NO_SECTOR = "(none)"  # what is in no sector is worked as one more
FEWEST_LINKS = 3  # to a sector, on average, once there are many
MANY = 50


@dataclass(frozen=True, eq=False)
class Division:
    """Every link is in one sector. Sectors meet at nodes, each of which counts in one of them."""

    names: tuple[str, ...]
    node: Ints
    link: Ints

    def __len__(self) -> int:
        return len(self.names)

    def take(self, nodes: Bools | Ints, links: Bools | Ints) -> "Division":
        return Division(self.names, self.node[nodes], self.link[links])


def divide(
    mapped: MappedNetwork, field: str, polygons: Table | None, feedback: Feedback
) -> Division:
    """`field` is of the polygons, if there are any; otherwise of the pipes or the junctions."""
    network = mapped.network
    links = network.links
    distance, feed = shortest_paths(network, np.ones(len(links), bool), _lengths(network))
    if polygons is not None:
        node, link = by_polygons(network, polygons, field, feedback)
    else:
        node, link = _by_field(mapped, field, feedback)
        _fill_links(network, node, link, distance[links.start] <= distance[links.end])
    _keep_features_whole(network, link)
    if not link.astype(bool).any():
        message = tr("No pipe is in any sector.")
        remedy = tr("Check the sector field, or the coordinate system of the polygons.")
        raise QaudalError(Finding("no_sectors", message, remedy))
    if loose := _features(network, link == ""):
        message = tr(
            "{names:Link|Links} {names} {names:is|are} in no sector, so {names:it is|they are} "
            "calculated as sector {name}.",
            name=NO_SECTOR,
            names=listed(loose),
        )
        feedback.report([Finding("no_sector", message, "", Severity.WARNING, features=loose)])
    link[link == ""] = NO_SECTOR
    names = _distinct(link, feedback)
    number = {name.casefold(): row for row, name in enumerate(names)}
    of_node, of_link = (
        np.array([number.get(name.casefold(), -1) for name in labels], np.int64)
        for labels in (node, link)
    )
    return Division(names, owners(network, of_link, of_node, feed), of_link)


def with_sectors_inherited(
    mapped: MappedNetwork, field: str, like_nodes: Ints, like_links: Ints
) -> MappedNetwork:
    """A job added the last nodes and links. Each gets the sector of the one that it is like.

    It gets no other field: a count of customers or of breaks would then count twice.
    """
    network, tables = mapped.network, dict(mapped.tables)
    nodes, links, features = network.nodes, network.links, []
    tags = list(network.operations.kept.get("TAGS", ()) if network.operations else ())
    for word, role, parts, of_role, like in (
        ("NODE", Role.JUNCTIONS, nodes, nodes.is_junction, like_nodes),
        ("LINK", Role.PIPES, links, links.is_pipe, like_links),
    ):
        added, feature = np.arange(len(parts) - len(like), len(parts)), parts.feature.copy()
        own = {tag[1]: tag[2:] for tag in tags if tag[2:] and tag[0].upper().startswith(word)}
        pairs = zip(parts.names(added), parts.names(like), strict=True)
        tags += [(word, new, *own[old]) for new, old in pairs if old in own]
        if (table := tables.get(role)) and (column := _column(table, field, USUAL_FIELDS)):
            known = of_role[added] & of_role[like] & (feature[like] >= 0)
            more = [table.columns[column][row] for row in feature[like[known]]]
            feature[added[known]] = len(table) + np.arange(len(more))
            columns = {
                name: [*cells, *(more if name == column else [None] * len(more))]
                for name, cells in table.columns.items()
            }
            tables[role] = replace(table, columns=columns, geometry=None)
        features.append(feature)
    network = network.with_nodes(feature=features[0]).with_links(feature=features[1])
    if tags and (operations := network.operations):
        operations = replace(operations, kept={**operations.kept, "TAGS": tuple(tags)})
        network = replace(network, operations=operations)
    return replace(mapped, network=network, tables=tables)


def owners(network: Network, link: Ints, wanted: Ints, feed: Ints | None = None) -> Ints:
    """A node counts in the sector wanted if a link of that sector meets it; else in its feed's."""
    ends, sectors = np.append(network.links.start, network.links.end), np.tile(link, 2)
    owner = wanted.clip(0)
    owner[ends] = sectors
    if feed is not None:
        owner[feed >= 0] = link[feed[feed >= 0]]
    met = ends[wanted[ends] == sectors]
    owner[met] = wanted[met]
    return owner


def _features(network: Network, links: Bools) -> tuple[str, ...]:
    return tuple(dict.fromkeys(compress(user_ids(network.links), links)))


def _lengths(network: Network) -> Any:
    return np.nan_to_num(network.links.length).clip(1e-3)


def _by_field(mapped: MappedNetwork, field: str, feedback: Feedback) -> tuple[Any, Any]:
    network = mapped.network
    nodes, links = network.nodes, network.links
    node, link = np.full(len(nodes), "", object), np.full(len(links), "", object)
    found = []
    for role, rows in role_rows(network).items():
        table = mapped.tables.get(role)
        if table is None or not (column := _column(table, field, USUAL_FIELDS)):
            continue
        parts, labels = (nodes, node) if role in NODE_ROLES else (links, link)
        labels[rows] = np.array([*texts(table, column), ""], object)[parts.feature[rows]]
        found.append(f"{table.name}: {column}")
    if not found and field.lower() in ("tag", "tags") and network.operations:
        ids = Ids(network)
        for kind, name, tag, *_ in (w for w in network.operations.kept.get("TAGS", ()) if w[2:]):
            if not kind.upper().startswith("NODE"):
                link[ids.link(name)] = tag
            elif (row := ids.node(name)) is not None:
                node[row] = tag
            found = ["[TAGS]"]
    if not found:
        message = tr(
            "Neither the pipes nor the junctions have a field '{field}'. The pipes have: {names}.",
            field=field or USUAL_FIELDS[0],
            names=listed(list(mapped.tables[Role.PIPES].columns)),
        )
        remedy = tr("Name the field in SECTOR_FIELD, or give a layer of polygons as SECTORS.")
        raise QaudalError(Finding("no_sector_field", message, remedy, field=field))
    feedback.info(tr("Sectors are read from {source}.", source=listed(found)))
    return node, link


def _fill_links(network: Network, node: Any, link: Any, forwards: Bools) -> None:
    """A link with no say of its own goes with the end that it feeds."""
    links = network.links
    named = link != ""
    pipes_speak = (named & links.is_pipe).any()
    beside = np.full(len(node), "", object)
    beside[links.start[named]] = beside[links.end[named]] = link[named]
    beside = np.where(node != "", node, beside)
    far = beside[np.where(forwards, links.end, links.start)]
    near = beside[np.where(forwards, links.start, links.end)]
    wanting = ~named & ~(links.is_pipe & pipes_speak)
    link[wanting] = np.where(far != "", far, near)[wanting]


def by_polygons(network: Network, table: Table, field: str, feedback: Feedback) -> tuple[Any, Any]:
    """A pipe is where its middle is. Where polygons overlap, the smaller one has it."""
    if table.geometry is None or not (shapely.get_dimensions(table.geometry) == 2).any():
        message = tr("{table} has no polygons.", table=table.name)
        remedy = tr("Name the field in SECTOR_FIELD, or give a layer of polygons as SECTORS.")
        raise QaudalError(Finding("no_polygons", message, remedy, layer=table.name))
    column = _column(table, field, NAME_FIELDS) or (field and require_column(table, [field]))
    cells = texts(table, column) if column else [""] * len(table)
    names = np.array([*(name or f"#{row + 1}" for row, name in enumerate(cells)), ""], object)
    source = f"{table.name}: {column}" if column else table.name
    feedback.info(tr("Sectors are read from {source}.", source=source))
    polygons = shapely.make_valid(table.geometry)
    by_size = np.argsort(-np.nan_to_num(shapely.area(polygons)), kind="stable")

    def inside(xy: Any) -> tuple[Any, Bools]:
        xy = reproject(xy, network.crs, table.crs)
        placed = np.isfinite(xy).all(axis=1)
        points = np.where(placed, shapely.points(np.nan_to_num(xy)), np.array(None))
        tree, first = shapely.STRtree(points), np.full(len(xy), -1)
        polygon, point = tree.query(polygons[by_size], "intersects")
        np.maximum.at(first, point, polygon)
        name = names[np.append(by_size, -1)[first]]
        polygon, point = tree.query(polygons, "contains")
        return name, np.isin(np.arange(len(xy)), point[names[polygon] != name[point]])

    lines = link_lines(network, np.arange(len(network.links)))
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    link, doubled = inside(shapely.bounds(middles)[:, :2])
    if shared := _features(network, doubled):
        message = tr(
            "Polygons of {table} overlap. {names:Pipe|Pipes} {names} {names:goes|go} to the "
            "smaller one.",
            table=table.name,
            names=listed(shared),
        )
        feedback.report([Finding("overlap", message, "", Severity.WARNING, features=shared)])
    return inside(network.nodes.xy)[0], link


def _column(table: Table, field: str, usual: Sequence[str]) -> str | None:
    return field if field in table.columns else find_column(table, [field] if field else usual)


def _keep_features_whole(network: Network, link: Any) -> None:
    """The parts of a split pipe are one decision and one row: they go with the longest."""
    links = network.links
    parts = np.flatnonzero(links.is_pipe & (links.feature >= 0))
    parts = parts[np.argsort(-_lengths(network)[parts], kind="stable")]
    _, first, feature = np.unique(links.feature[parts], return_index=True, return_inverse=True)
    link[parts] = link[parts[first]][feature]


def _distinct(labels: Any, feedback: Feedback) -> tuple[str, ...]:
    """In the order that people count: S2 before S10. Capitals make no difference."""
    spellings: dict[str, dict[str, None]] = {}
    for label in labels:
        spellings.setdefault(label.casefold(), {})[label] = None
    for several in (list(found) for found in spellings.values() if len(found) > 1):
        feedback.warn(tr("These names are taken as one sector: {names}.", names=listed(several)))
    if len(spellings) > max(MANY, len(labels) / FEWEST_LINKS):
        message = tr(
            "That gives {sectors} sectors for only {pipes} pipes.",
            sectors=len(spellings),
            pipes=len(labels),
        )
        remedy = tr("Check the sector field, or the coordinate system of the polygons.")
        raise QaudalError(Finding("too_many_sectors", message, remedy))
    order = sorted(spellings, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    return tuple(next(iter(spellings[name])) for name in order)
