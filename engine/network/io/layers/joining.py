"""Joins each feature's link to its nodes, in as many pieces as the drawing calls for."""

from dataclasses import replace

import numpy as np
import shapely

from ....runtime.arrays import Bools, Floats, Ints, pair_keys
from ....runtime.feedback import Feedback
from ...checks.faults import of_geometry as faults
from ...checks.faults import of_network
from ...features import Role
from ...model import Links, Nodes, Status
from ...plane import Plane
from .devices import insert_devices
from .doubles import find_doubles, with_doubles_merged
from .drawing import LINK_LAYERS, NODE_LAYERS, Drawing
from .lines import Lines, lay_out, within
from .schemas import WNTR
from .snapping import SAME_PLACE, labels
from .topology import ON_LINE, Points, Topology, connect

SHORTEST_PIECE = 0.01  # m; EPANET refuses a pipe of no length


def join(drawing: Drawing, nodes: Nodes, links: Links, feedback: Feedback) -> tuple[Nodes, Links]:
    """From one node and one link for each feature, the nodes and links of the model."""
    shapes = [drawing.shapes[role] for role in LINK_LAYERS]
    plane = drawing.plane or _plane_from_lengths(drawing, links)
    lines = lay_out(shapes, plane)
    own = Points(nodes.xy, plane.metres(nodes.xy))
    places = np.vstack([layer.place for layer in shapes])
    names = _end_names(drawing, own.metres, plane.metres(places))
    named = _named_ends(drawing, lines, links, names, own.metres)
    used = _usable_lines(drawing, lines, links, named)
    feedback.stop_if_cancelled()

    dimension = np.concatenate([layer.dimension for layer in shapes])
    undrawn = (dimension < 0) & (names >= 0).all(axis=1) & ~(links.is_pipe & np.isnan(links.length))
    drawing.flag(faults.EMPTY_GEOMETRY, LINK_LAYERS, (dimension < 0) & ~undrawn)
    points = np.flatnonzero(np.isin(dimension, (0, 2)) & ~links.is_pipe)
    cuttable, options = links.is_pipe[lines.link], drawing.options
    sources = np.flatnonzero(~nodes.is_junction)
    distinct = np.isin(names[points], names[links.is_pipe]).all(axis=1)
    distinct |= np.isin(names[points], sources).any(axis=1)
    between = _between_named_nodes(
        drawing,
        lines,
        used & cuttable,
        own.metres,
        distinct,
        plane.metres(places[points]),
        names[points],
    )
    undrawn[points[between]], points = True, points[~between]
    devices = Points(places[points], plane.metres(places[points]))
    asked = np.array(options.tees, float).reshape(-1, 2)
    tees = Points(asked, plane.metres(asked))
    found = connect(
        lines, used, cuttable, named, own, devices, options.tolerance, options.join_crossings, tees
    )
    feedback.stop_if_cancelled()
    found = _sources_take_over(drawing, found, nodes, names)
    short = found.ends[lines.length[found.line] <= 2 * max(options.tolerance, ON_LINE)]
    doubles = find_doubles(
        drawing,
        found,
        nodes,
        np.append(named, names[undrawn]),
        np.vstack([short, names[undrawn]]),
        names[undrawn],
    )
    found = replace(found, ends=doubles.node_of[found.ends])
    nodes = with_doubles_merged(drawing, nodes, doubles.node_of)
    names = np.where(names < 0, -1, doubles.node_of[names]) if len(nodes) else names
    moved = np.flatnonzero(found.gap.max(axis=1, initial=0) > SAME_PLACE)
    end = lines.xy[lines.ends[moved, found.gap[moved].argmax(axis=1)]]
    drawing.flag(faults.SNAPPED, LINK_LAYERS, lines.link[moved], end, gap=found.gap.max(initial=0))

    pieces = _pieces(drawing, found, lines, links)
    by_name = replace(links, start=names[:, 0], end=names[:, 1]).take(undrawn)
    made = found.nodes.xy[len(nodes) :]
    more = Nodes.of([drawing.node_names.numbered("N") for _ in made], xy=made, elevation=np.nan)
    nodes = nodes.extended(more)
    return insert_devices(
        drawing,
        nodes,
        pieces.extended(by_name.take(by_name.start != by_name.end)),
        replace(links.take(points), start=doubles.device_node, end=names[points, 1]),
        doubles.partner,
    )


def _plane_from_lengths(drawing: Drawing, links: Links) -> Plane:
    """With no coordinate system, the given lengths tell the map's scale."""
    lines = lay_out([drawing.shapes[Role.PIPES]], Plane())
    drawn = np.bincount(lines.link, lines.length, len(links))
    unmeasured = np.isnan(links.length) & (drawn > 0)
    drawing.flag(faults.NO_CRS, LINK_LAYERS, unmeasured)
    both = (links.length > 0) & (drawn > 0)
    scale = np.median(links.length[both] / drawn[both]) if both.any() else 1.0
    return Plane(scale=float(np.clip(scale, 1e-6, 1e6)))


def _end_names(drawing: Drawing, nodes: Floats, links: Floats) -> Ints:
    """The nodes that each link's own fields name as its ends, or -1.

    Where a junction and a tank share an id, it means the one that is nearer to the link.
    """
    layers = [drawing.layers[role] for role in NODE_LAYERS]
    ids = [pair for layer in layers for pair in zip(layer.own_ids, layer.ids, strict=True)]
    called: dict[str, list[int]] = {}
    for row in np.flatnonzero(~drawing.left_out(NODE_LAYERS)).tolist():
        for name in set(ids[row]) if ids[row][0] else ():
            called.setdefault(name, []).append(row)

    def node(link: int, name: str) -> int:
        rows = called.get(name, [-1])
        if len(rows) == 1:
            return rows[0]
        if drawing.from_model and ids[rows[1]][1].endswith(f":{name}"):
            return rows[0]  # Qaudal writes `tank:1` for the other
        gap = np.nan_to_num(np.linalg.norm(nodes[rows] - links[link], axis=1), nan=np.inf)
        return rows[gap.argmin()] if (gap == gap.min()).sum() == 1 else -1

    ends = (
        [name for role in LINK_LAYERS for name in drawing.layers[role].texts(end)]
        for end in ("from_node", "to_node")
    )
    found = np.array([[node(*pair) for pair in enumerate(names)] for names in ends], int).T
    return np.where(drawing.left_out(LINK_LAYERS)[:, None], -1, found)


def _between_named_nodes(
    drawing: Drawing,
    lines: Lines,
    pipes: Bools,
    nodes: Floats,
    distinct: Bools,
    points: Floats,
    names: Ints,
) -> Bools:
    """The point pumps and valves that are the link between the two nodes that they name.

    The rest go into the pipe that they lie on. As links of their own they would be bypassed, or
    lead nowhere: pipes cannot tell two junctions at one place apart unless they name them.
    `distinct` are the points whose nodes pipes do name, or of which one is a source.
    """
    between = (names >= 0).all(axis=1) & (names[:, 0] != names[:, 1])
    rows, reach = np.flatnonzero(between), max(drawing.options.tolerance, ON_LINE)
    if not len(rows):
        return between

    def near(one: Floats, other: Floats) -> Bools:
        return np.linalg.norm(one - other, axis=-1) <= reach

    point, line, _ = within(lines.shapes[pipes], points[rows], reach)
    point, ends = rows[point], lines.metres[lines.ends[pipes][line]]
    own = nodes[names[point]]
    spans = near(ends, own).all(axis=1) | near(ends, own[:, ::-1]).all(axis=1)
    spans &= drawing.layers[Role.PIPES].schema is not WNTR  # there such a pipe is a true bypass
    in_pipe = spans | ~near(own, points[point, None]).any(axis=1)
    together = near(own[:, 0], own[:, 1])
    between[point[np.where(together, ~distinct[point], in_pipe)]] = False
    return between


def _named_ends(drawing: Drawing, lines: Lines, links: Links, names: Ints, nodes: Floats) -> Ints:
    """A name holds while its node is still at the line's end: edits on the map come first."""
    whole = np.bincount(lines.link, minlength=len(links))[lines.link] == 1
    claimed = np.where(whole[:, None], names[lines.link], -1)
    places = np.vstack([nodes, [np.inf, np.inf]])  # where -1 lands

    def gaps(ends: Ints) -> Floats:
        return np.nan_to_num(
            np.linalg.norm(places[ends] - lines.metres[lines.ends], axis=2), posinf=1e30
        )

    reach = max(drawing.options.tolerance, SAME_PLACE)
    forward, backward = gaps(claimed), gaps(claimed[:, ::-1])
    turned = (backward <= reach).all(axis=1) & (
        backward.sum(axis=1) + ON_LINE < forward.sum(axis=1)
    )
    one_way = ~links.is_pipe | (links.status == Status.CHECK_VALVE)
    drawing.flag(faults.DRAWN_AGAINST_NAMES, LINK_LAYERS, lines.link[turned & one_way[lines.link]])
    return np.where(turned[:, None], claimed[:, ::-1], np.where(forward <= reach, claimed, -1))


@np.errstate(invalid="ignore")  # GEOS trips the flag on repeated vertices
def _usable_lines(drawing: Drawing, lines: Lines, links: Links, named: Ints) -> Bools:
    modelled = (named >= 0).all(axis=1)
    used = (lines.length > SAME_PLACE) | (modelled & ~np.isnan(links.length[lines.link]))
    drawing.flag(faults.ZERO_LENGTH, LINK_LAYERS, np.setdiff1d(lines.link, lines.link[used]))

    pipes = np.flatnonzero(used & links.is_pipe[lines.link])
    middles = np.round(lines.metres[lines.ends[pipes]].sum(axis=1), 2)
    _, place, sharing = np.unique(middles @ (1, 1j), return_inverse=True, return_counts=True)
    own_ids, twins, copies = drawing.layers[Role.PIPES].own_ids, [], []
    drawn_there: dict[int, list[int]] = {}
    for line, key in zip(pipes[sharing[place] > 1], place[sharing[place] > 1], strict=True):
        link, others = lines.link[line], drawn_there.setdefault(key, [])
        same = [
            lines.link[other]
            for other in others[:20]
            if shapely.hausdorff_distance(lines.shapes[line], lines.shapes[other]) <= ON_LINE
        ]
        others.append(line)
        if any(own_ids[link] == own_ids[other] and _alike(links, link, other) for other in same):
            copies.append(link)
            used[line] = False
        elif same and not modelled[line]:
            twins.append(link)
    drawing.flag(faults.DUPLICATE_PIPE, LINK_LAYERS, np.array(copies, int))
    drawing.flag(faults.TWIN_PIPE, LINK_LAYERS, np.array(twins, int))
    return used


def _alike(links: Links, one: int, other: int) -> bool:
    columns = (links.diameter, links.state, links.status)
    return all(np.array_equal(column[one], column[other], equal_nan=True) for column in columns)


def _sources_take_over(drawing: Drawing, found: Topology, nodes: Nodes, names: Ints) -> Topology:
    """Junction layers often have a point at every pipe end, the source's too."""
    reached = np.isin(np.arange(len(nodes)), np.append(found.ends, names))
    metres, node_of = found.nodes.metres[: len(nodes)], np.arange(len(found.nodes.xy))
    junctions = np.flatnonzero(nodes.is_junction & ~np.isin(np.arange(len(nodes)), names))
    reach = max(drawing.options.tolerance, SAME_PLACE)
    for source in np.flatnonzero(~nodes.is_junction & ~np.isin(np.arange(len(nodes)), names)):
        gap = np.linalg.norm(metres[junctions] - metres[source], axis=1)
        beside = junctions[gap <= reach]
        node_of[beside[~reached[beside]] if reached[source] else beside] = source
    taken = np.flatnonzero(node_of != np.arange(len(node_of)))
    drawing.flag(faults.JUNCTION_AT_SOURCE, NODE_LAYERS, taken)
    drawing.displaced.extend(taken.tolist())
    return replace(found, ends=node_of[found.ends], device_node=node_of[found.device_node])


def _pieces(drawing: Drawing, found: Topology, lines: Lines, links: Links) -> Links:
    link = lines.link[found.line]
    measured = lines.measure(found.stations)
    looped = found.ends[:, 0] == found.ends[:, 1]
    drawing.flag(faults.SELF_LOOP, LINK_LAYERS, link[looped & ~np.isin(link, link[~looped])])
    cut = np.flatnonzero(np.diff(found.line) == 0)
    drawing.flag(faults.SPLIT, LINK_LAYERS, link[cut], found.nodes.xy[found.ends[cut, 1]])
    drawing.flag(faults.PARTS_APART, LINK_LAYERS, _in_parts(link, found.ends, lines))
    drawn = np.bincount(link, measured, len(links))
    if drawing.plane is not None and not drawing.from_model:
        far = (np.abs(links.length - drawn) > 10 + drawn / 2) & links.is_pipe & (drawn > 0)
        pipes = drawing.layers[Role.PIPES]
        pipes.flag(of_network.ODD_LENGTH, far[: len(pipes)], pipes.column("length_m"))

    keep = ~looped & ~_under_device(
        found, links.is_pipe[link], link, measured, drawing.options.tolerance
    )
    link, measured, ends = link[keep], np.maximum(measured[keep], SHORTEST_PIECE), found.ends[keep]
    share = measured / np.bincount(link, measured, len(links))[link]
    length = np.where(np.isnan(links.length), drawn, links.length)[link] * share
    pieces = links.take(link)
    later = np.diff(link, prepend=-1) == 0
    ids = list(pieces.id)
    for row in np.flatnonzero(later):
        ids[row] = drawing.link_names.numbered(f"{ids[row]}.", 2)
    return replace(
        pieces,
        id=tuple(ids),
        start=ends[:, 0],
        end=ends[:, 1],
        length=length,
        minor_loss=pieces.minor_loss * share,
        vertices=lines.between(found.stations[keep]),
    )


def _in_parts(link: Ints, ends: Ints, lines: Lines) -> Ints:
    """Multipart features whose parts did not meet."""
    several = np.bincount(lines.link)[link] > 1
    link, ends = link[several], ends[several]
    keys, local = np.unique(pair_keys(link[:, None], ends), return_inverse=True)
    pairs = local.reshape(-1, 2)
    parts = np.unique(np.column_stack([link, labels(len(keys), pairs)[pairs[:, 0]]]), axis=0)
    return np.flatnonzero(np.bincount(parts[:, 0]) > 1)


def _under_device(
    found: Topology, is_pipe: Bools, link: Ints, measured: Floats, tolerance: float
) -> Bools:
    """A pump or valve drawn along part of a pipe takes that part's place; it is no bypass."""
    key = pair_keys(*np.sort(found.ends, axis=1).T)
    device_length = dict(zip(key[~is_pipe].tolist(), measured[~is_pipe].tolist(), strict=True))
    under = is_pipe & (np.bincount(link)[link] > 1) & np.isin(key, key[~is_pipe])
    for row in np.flatnonzero(under):
        under[row] = abs(measured[row] - device_length[key[row]]) <= 2 * tolerance + ON_LINE
    return under
