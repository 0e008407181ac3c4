"""Sectors as a label for each node, and how they follow from the links that bound them."""

from dataclasses import dataclass

import numpy as np

from ...network.model import LinkKind, Network, Status
from ...network.operations import at_base, controlled_links
from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats, Ints

OUTSIDE = -1  # the label of what is in no sector
STILL = 1e-6  # m³/s; a link with less is neither an inlet nor an outlet


@dataclass(frozen=True, eq=False)
class Sectors:
    network: Network  # with its boundaries closed
    node: Ints  # each one's sector, or OUTSIDE
    meter: Bools  # (links,)

    def __len__(self) -> int:
        return int(self.node.max(initial=OUTSIDE)) + 1

    @property
    def names(self) -> list[str]:
        return [f"S{number + 1}" for number in range(len(self))]

    def named(self, label: Ints) -> np.ndarray:
        return np.array([*self.names, None], object)[label]

    @property
    def boundary(self) -> Bools:
        return between(self.network, self.node)

    def of_links(self, flow: Floats) -> Ints:
        """A link on a boundary goes with the sector that it feeds."""
        source, fed = along(self.network, self.node, flow)
        return np.where(fed == OUTSIDE, source, fed)

    def total(self, values: Floats | Bools, label: Ints | None = None) -> Floats:
        """For each sector, of its nodes or of whatever has these labels."""
        label = self.node if label is None else label
        return np.bincount(label + 1, values, len(self) + 1)[1:].astype(float)


def between(network: Network, label: Ints) -> Bools:
    return label[network.links.start] != label[network.links.end]


def along(network: Network, label: Ints, flow: Floats) -> tuple[Ints, Ints]:
    """The label upstream of each link, and the one downstream."""
    start, end = label[network.links.start], label[network.links.end]
    return np.where(flow < -STILL, end, start), np.where(flow < -STILL, start, end)


def switched(network: Network) -> Bools:
    """The links that the model, or an operator, opens and closes in normal service."""
    links = network.links
    found = links.kind == LinkKind.PUMP
    found[[links.index[name] for name in controlled_links(network)]] = True
    return found


def live_links(network: Network) -> Bools:
    """Those that can carry water at some time."""
    return (network.links.status != Status.CLOSED) | switched(network)


def with_closed(network: Network, closed: Bools) -> Network:
    return network.with_links(status=np.where(closed, Status.CLOSED, network.links.status))


def base_demand(network: Network) -> Floats:
    nodes = at_base(network).nodes
    return np.where(nodes.is_junction, np.fmax(nodes.demand, 0.0), 0.0)


def on_mains(network: Network, diameter: float | None) -> Bools:
    """The nodes at the ends of the pipes that are at least this wide."""
    links, found = network.links, np.zeros(len(network.nodes), bool)
    if diameter is not None:
        main = links.is_pipe & (links.diameter >= diameter - 1e-6)
        found[links.start[main]] = found[links.end[main]] = True
    return found


def trace(network: Network, meter: Bools, at_devices: bool, mains: Bools) -> Sectors:
    """With `at_devices`, every pump and control valve is a boundary, metered or not."""
    links, live = network.links, live_links(network)
    # A throttle valve that is open is how many models draw a gate valve.
    devices = ~links.is_pipe & (links.kind != LinkKind.TCV) & at_devices
    piece = components(network, live & ~meter & ~devices)
    loose = ~np.isin(piece, piece[network.nodes.is_junction]) | unused(network)
    outside = np.isin(piece, piece[mains])
    label = attached(network, np.where(outside, OUTSIDE, piece), loose & ~outside)
    return Sectors(network, numbered(network, label), meter)


def unused(network: Network) -> Bools:
    """The nodes that closed pipes keep from every source."""
    piece = components(network, live_links(network))
    return ~np.isin(piece, piece[~network.nodes.is_junction])


def attached(network: Network, label: Ints, loose: Bools) -> Ints:
    """The loose nodes take the label of a neighbour, through any link."""
    links, label, loose = network.links, np.where(loose, OUTSIDE, label), loose.copy()
    near, far = np.append(links.start, links.end), np.append(links.end, links.start)
    while (joining := loose[near] & ~loose[far]).any():
        nodes, first = np.unique(near[joining], return_index=True)
        label[nodes], loose[nodes] = label[far[joining][first]], False
    return label


def numbered(network: Network, label: Ints) -> Ints:
    """From zero and from north to south, so that the same sectors always get the same names."""
    inside, found = label != OUTSIDE, np.full(len(label), OUTSIDE)
    own = np.unique(label[inside], return_inverse=True)[1]
    east, north = (
        np.bincount(own, values) / np.bincount(own)
        for values in np.nan_to_num(network.nodes.xy[inside]).T
    )
    found[inside] = np.argsort(np.lexsort((east, -north)))[own]
    return found
