"""One way through a network, as its nodes and the links between them, in order."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..network.ids import user_names
from ..network.model import Network
from ..network.topology.graph import open_links, shortest_paths
from ..runtime.arrays import Bools, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr

Path = tuple[Ints, Ints]
EASILY_MISSED = 5.0  # m of pipe, such as a join, which a selection on the map may skip


def path_through(network: Network, stops: Sequence[int]) -> Path:
    """The shortest way from each node to the next: by open links, or failing that by any."""
    links, nodes, path = network.links, [stops[0]], list[int]()
    for here, there in pairwise(stops):
        for usable in (open_links(network), np.ones(len(links), bool)):
            distance, towards = shortest_paths(network, usable, links.length, [there])
            if np.isfinite(distance[here]):
                break
        else:
            names = user_names(network.nodes, [here, there])
            message = tr("No pipes join {first} to {second}.", first=names[0], second=names[-1])
            raise QaudalError(Finding("no_path", message, features=names))
        while nodes[-1] != there:
            path.append(towards[nodes[-1]])
            nodes.append(links.start[path[-1]] + links.end[path[-1]] - nodes[-1])
    return np.array(nodes), np.array(path, np.int64)


def path_along(network: Network, chosen: Bools) -> Path:
    """These links end to end, with the pumps, valves and stubs that lie between them."""
    links = network.links
    at: dict[int, list[int]] = defaultdict(list)
    for link in np.flatnonzero(_with_devices_between(network, chosen)):
        at[links.start[link]].append(link)
        at[links.end[link]].append(link)
    remedy = tr("Choose pipes that follow one another, with no branch and no gap.")
    if names := user_names(network.nodes, [node for node, own in at.items() if len(own) > 2]):
        message = tr("The chosen pipes branch at {names}.", names=listed(names))
        raise QaudalError(Finding("no_path", message, remedy, features=names))
    ends = [node for node, own in at.items() if len(own) == 1]
    nodes, path = [(ends or list(at))[0]], list[int]()
    while onward := [link for link in at[nodes[-1]] if link not in path[:1] + path[-1:]]:
        path.append(onward[0])
        nodes.append(links.start[path[-1]] + links.end[path[-1]] - nodes[-1])
    if len(set(nodes)) < len(at):
        names = user_names(network.nodes, ends or [nodes[0], min(set(at) - set(nodes))])
        message = tr("The chosen pipes are in pieces, which end at {names}.", names=listed(names))
        raise QaudalError(Finding("no_path", message, remedy, features=names))
    return np.array(nodes), np.array(path, np.int64)


def _with_devices_between(network: Network, chosen: Bools) -> Bools:
    """A selection of pipes cannot hold pumps and valves, which are in other layers."""
    links, found = network.links, chosen.copy()
    count = np.bincount(
        np.append(links.start[chosen], links.end[chosen]), minlength=len(network.nodes)
    )
    devices = np.flatnonzero((~links.is_pipe | (links.length <= EASILY_MISSED)) & ~chosen)
    for link in devices[np.argsort(~open_links(network)[devices], kind="stable")]:
        ends = [links.start[link], links.end[link]]
        if (count[ends] == 1).all():
            found[link], count[ends] = True, 2
    return found
