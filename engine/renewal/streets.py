"""Groups pipes into the streets that are dug up as one work."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import isclose

import numpy as np

from ..network.features import MappedNetwork, Role
from ..network.ids import Ids
from ..network.model import Network
from ..network.plane import Plane, plane_for
from ..runtime.arrays import Bools, Floats, Ints
from ..tables.columns import find_column, require_column, texts
from ..tables.units import plain

STREET = ("street", "street_name", "road_name", "calle", "nombre_calle", "nombre_via", "nom_via")
STRAIGHT = np.cos(np.radians(30))  # a street with no name turns less than this at a crossing


def street_names(mapped: MappedNetwork, field: str) -> list[str]:
    """For each link; empty where it has none."""
    table, links = mapped.tables[Role.PIPES], mapped.network.links
    column = require_column(table, [field]) if field else find_column(table, STREET)
    names = [*(texts(table, column) if column else [""] * len(table)), ""]
    return [names[row] for row in np.where(links.is_pipe, links.feature, -1)]


def find_streets(
    network: Network, names: Sequence[str], recent: Bools, cost: Floats, most: float
) -> Ints:
    """Each link's street, or -1 where it has no cost.

    Recent pipes are never in one street with old ones. A street that costs more than `most` is
    divided into connected stretches, though never within a pipe of the user's layer.
    """
    ids, pipes = Ids(network), np.flatnonzero(~np.isnan(cost)).tolist()
    whole = {pipe: ids.parts(pipe)[0] for pipe in pipes}
    price = np.bincount(list(whole.values()), cost[pipes], len(cost)).astype(float)
    beside: dict[int, list[int]] = {pipe: [] for pipe in whole.values()}
    for one, other in _continuing(network, pipes, [plain(name) for name in names]):
        if recent[one] == recent[other]:
            beside[whole[one]].append(whole[other])
            beside[whole[other]].append(whole[one])

    street, count = np.full(len(cost), -1), 0
    for first in beside:
        while street[first] < 0:
            rest = _reached(first, beside, street, price, np.inf, np.inf)
            if (total := price[rest].sum()) > most:  # the last pipe reached is at one end
                rest = _reached(
                    rest[-1], beside, street, price, total / np.ceil(total / most), most
                )
            street[rest], count = count, count + 1
    street[pipes] = street[list(whole.values())]
    return street


def _reached(
    first: int, beside: dict[int, list[int]], street: Ints, price: Floats, aim: float, most: float
) -> list[int]:
    """The pipes with no street yet, outwards from the first, until they cost `aim`."""
    found, queue, total = {first: None}, deque([first]), price[first]
    while queue:
        for pipe in beside[queue.popleft()]:
            fits = total < aim and total + price[pipe] <= most
            if fits and street[pipe] < 0 and pipe not in found:
                found[pipe], total = None, total + price[pipe]
                queue.append(pipe)
    return list(found)


def _continuing(network: Network, pipes: list[int], names: list[str]) -> Iterator[tuple[int, int]]:
    """The pairs of pipes that meet, and belong to one street."""
    links, xy, bore = network.links, network.nodes.xy, network.links.diameter
    plane = plane_for(network.crs, xy[np.isfinite(xy).all(axis=1)]) or Plane()
    ahead = np.array([_next_to_the_ends(network.path(pipe)) for pipe in pipes]).reshape(-1, 2)
    ends = np.column_stack([links.start[pipes], links.end[pipes]]).ravel()
    way = plane.metres(ahead) - plane.metres(xy[ends])
    with np.errstate(invalid="ignore"):
        way /= np.hypot(*way.T)[:, None]
    meeting: dict[int, list[int]] = {}
    for end, node in enumerate(ends.tolist()):
        meeting.setdefault(node, []).append(end)

    for here in meeting.values():
        straight = []
        for a, b in combinations(here, 2):
            one, other = pipes[a // 2], pipes[b // 2]
            if names[one] != names[other]:
                continue
            if names[one] or len(here) == 2:
                yield one, other
            elif (along := -way[a] @ way[b]) > STRAIGHT and isclose(
                bore[one], bore[other], rel_tol=0.05
            ):
                straight.append((along, a, b))
        joined: set[int] = set()
        for _, a, b in sorted(straight, reverse=True):
            if not joined & {a, b}:
                joined |= {a, b}
                yield pipes[a // 2], pipes[b // 2]


def _next_to_the_ends(path: Floats) -> Floats:
    """The first point that is not at the start, and the last that is not at the end."""
    back = path[::-1]
    return np.array([way[(way != way[0]).any(axis=1).argmax()] for way in (path, back)])
