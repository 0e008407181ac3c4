"""The gate valves that a network has already, which can shut a pipe with no digging."""

import numpy as np

from ..network.model import LinkKind, Network, Status
from ..network.topology.graph import components
from ..runtime.arrays import Bools, Ints

WIDE_OPEN = 1.0  # a loss coefficient; a valve with more is throttling


def gate_of_each_link(network: Network, free: Bools, customers: Bools) -> Ints:
    """A gate valve that stops the same water as closing the link would, or -1.

    It is in line with the link, with no branch, source or customer between them.
    `free` marks the links that no control acts on.
    """
    nodes, links = network.nodes, network.links
    wide = (links.status == Status.OPEN) | (
        (links.status == Status.ACTIVE) & (links.setting <= WIDE_OPEN)
    )
    gates = (links.kind == LinkKind.TCV) & wide & free
    if not gates.any():
        return np.full(len(links), -1)
    plain = gates | (links.is_pipe & (links.status == Status.OPEN) & free)
    ends = np.append(links.start, links.end)
    passed = nodes.is_junction & ~customers & (nodes.demand == 0) & (nodes.emitter == 0)
    for counted in (None, np.tile(plain, 2)):
        passed &= np.bincount(ends, counted, len(nodes)) == 2
    label = components(network, passed[links.start] & passed[links.end])
    own = len(nodes) + np.arange(len(links))
    line = np.select(
        [passed[links.start], passed[links.end]], [label[links.start], label[links.end]], own
    )
    gate = np.full(len(nodes) + len(links), -1)
    gate[line[gates]] = np.flatnonzero(gates)
    return gate[line]
