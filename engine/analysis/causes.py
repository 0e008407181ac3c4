"""Why a junction lacks pressure."""

import numpy as np

from ..network.model import LinkKind, Network
from ..network.topology.graph import components, feeding_path, open_links
from ..runtime.arrays import Floats
from ..runtime.errors import listed
from ..runtime.i18n import tr
from .verify import Check

MOST_NAMED = 3


def friction_behind(check: Check) -> Floats:
    """The head lost in pipes on the way to each node, following each node's largest inflow."""
    network = check.case.network
    links, size = network.links, len(network.nodes)
    upstream, downstream = np.where(
        check.flow >= 0, [links.start, links.end], [links.end, links.start]
    )
    feeds = np.flatnonzero((check.flow != 0) & network.nodes.is_junction[downstream])
    feeds = feeds[np.argsort(-np.abs(check.flow[feeds]), kind="stable")]
    feeds = feeds[np.unique(downstream[feeds], return_index=True)[1]]
    above, lost = np.arange(size), np.zeros(size)
    above[downstream[feeds]] = upstream[feeds]
    pipes = feeds[links.is_pipe[feeds]]
    lost[downstream[pipes]] = check.head[upstream[pipes]] - check.head[downstream[pipes]]
    for _ in range(size.bit_length()):  # each pass doubles the reach
        lost, above = lost + lost[above], above[above]
    # A junction in still water has no inflow to follow, so nothing can be ruled out.
    return np.where(network.nodes.is_junction[above], np.inf, lost)


def where_head_is_lost(check: Check, junction: int) -> str:
    """A sentence on the few links that lose most on the way to a junction; empty if none does."""
    network = check.case.network
    nodes, path = feeding_path(network, check.flow, junction)
    loss = -np.diff(check.head[nodes])
    worst = np.argsort(-loss, kind="stable")[:MOST_NAMED]
    worst = worst[loss[worst] > max(0.2 * loss.max(initial=0.0), 0.05)]
    if not len(worst):
        return ""
    losses = [f"{network.links.id[path[step]]} ({loss[step]:.1f} m)" for step in worst]
    name = network.nodes.id[junction]
    return " " + tr(
        "On the way to {name}, most is lost in {links}.", name=name, links=listed(losses)
    )


def highest_head(network: Network) -> Floats:
    """The most head that each node could have; unbounded where a pump or an inflow adds some."""
    nodes, links = network.nodes, network.links
    usable = open_links(network)
    supplied = np.where(nodes.is_junction, -np.inf, nodes.head)
    supplied[nodes.demand < 0] = np.inf
    supplied[links.end[usable & (links.kind == LinkKind.PUMP)]] = np.inf
    label = components(network, usable)
    highest = np.full(label.max() + 1, -np.inf)
    np.maximum.at(highest, label, supplied)
    return highest[label]
