"""The yearly loss of a layout of isolation valves, worked out the slow and plain way."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from qaudal.engine.network.model import Status


def pipe_ends(network):
    """Every place for a valve, as (link, node)."""
    links = network.links
    ends = [
        (link, node) for link in range(len(links)) for node in (links.start[link], links.end[link])
    ]
    return [
        (link, node)
        for link, node in ends
        if links.is_pipe[link] and network.nodes.is_junction[node]
    ]


def yearly_loss(network, valves):
    """Take out each segment in turn, and add up the demand that no source reaches, for a day."""
    nodes, links = network.nodes, network.links
    size, flows = len(nodes) + len(links), np.flatnonzero(links.status != Status.CLOSED)

    def labels(pairs):
        link, node = np.reshape(pairs, (-1, 2)).astype(int).T
        graph = coo_matrix((np.ones(len(link)), (len(nodes) + link, node)), shape=(size, size))
        return connected_components(graph, directed=False)[1]

    def served(pairs):
        label = labels(pairs)[: len(nodes)]
        return nodes.demand.clip(0)[np.isin(label, label[~nodes.is_junction])].sum()

    every = np.array([(link, end[link]) for link in flows for end in (links.start, links.end)])
    segment = labels(list(set(pipe_ends(network)) & set(map(tuple, every)) - set(valves)))
    of_link, whole = segment[len(nodes) :], served(every)
    breaks = np.where(links.is_pipe, 0.3 * links.length / 1000 * (links.diameter / 0.1) ** -1.27, 0)
    return 86400 * sum(
        breaks[of_link == each].sum()
        * (whole - served(every[(of_link[every[:, 0]] != each) & (segment[every[:, 1]] != each)]))
        for each in np.unique(of_link)
    )
