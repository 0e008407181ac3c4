"""Where sectors meet: what crosses there, who feeds whom, and a sector cut out along it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components

from ..network.model import Network
from ..network.outflows import leaks
from ..network.topology.graph import subnetwork
from ..runtime.arrays import Bools, Floats, Ints

STILL = 1e-7  # m³/s; less is no flow


def met_by(network: Network, links: Bools) -> Bools:
    met = np.zeros(len(network.nodes), bool)
    met[network.links.start[links]] = met[network.links.end[links]] = True
    return met


@dataclass(frozen=True, eq=False)
class Cut:
    """A sector's part of the whole network."""

    nodes: Bools
    links: Bools
    boundary: Bools  # over its own nodes: the junctions that other sectors meet too

    @classmethod
    def of(cls, network: Network, links: Bools) -> "Cut":
        nodes = met_by(network, links)
        return cls(nodes, links, (met_by(network, ~links) & network.nodes.is_junction)[nodes])

    def network(self, whole: Network) -> Network:
        """Its hydraulics at this instant and no more: nothing else should void a checkpoint."""
        part = subnetwork(whole, self.nodes, self.links)
        emitter = np.where(self.boundary, 0.0, part.nodes.emitter)  # the flow across includes it
        part = part.with_nodes(feature=-1, xy=np.nan, emitter=emitter)
        part = part.with_nodes(sealed=self.boundary & leaks(part))  # and its leakage
        return replace(
            part.with_links(feature=-1, vertices=None), operations=None, notes=(), crs=""
        )

    def drawn(self, part: Network, flow: Floats) -> Floats:
        """What the sector takes in at each of its nodes: negative where it hands water on."""
        links, flow, size = part.links, flow[self.links], len(part.nodes)
        net = np.bincount(links.start, flow, size) - np.bincount(links.end, flow, size)
        return np.where(self.boundary, net, 0.0)


def exchanges(network: Network, sector: Ints, count: int, flow: Floats) -> Floats:
    """(giver, taker): the flow that each sector hands each other one."""
    links = network.links
    ends, flow = np.append(links.start, links.end), np.nan_to_num(flow)
    signed = np.append(flow, -flow) * network.nodes.is_junction[ends]
    shape = (len(network.nodes), count)
    drawn = csr_matrix((signed, (ends, np.tile(sector, 2))), shape=shape)
    given, taken = (-drawn).maximum(0), drawn.maximum(0)
    arriving = np.maximum(np.asarray(given.sum(axis=1)), STILL)
    return (given.multiply(1 / arriving).T @ taken).toarray()


def waves(exchanged: Floats) -> list[Ints]:
    """Sectors in groups, each after those that feed it. Those that feed one another go together."""
    feeds = exchanged - exchanged.T > STILL
    _, ring = connected_components(coo_matrix(feeds), connection="strong")
    giver, taker = (ring[side] for side in np.nonzero(feeds & (ring[:, None] != ring)))
    depth = np.zeros(ring.max() + 1, np.int64)
    for _ in range(len(depth)):
        np.maximum.at(depth, taker, depth[giver] + 1)
    return [np.flatnonzero(depth[ring] == level) for level in range(depth.max() + 1)]
