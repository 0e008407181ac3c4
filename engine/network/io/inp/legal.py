"""Adds the few parts that EPANET needs to accept a sound network, without changing its heads.

Nodes and links keep their rows; the additions come after them.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....runtime.errors import Finding, QaudalError
from ....runtime.i18n import tr
from ...model import LinkKind, Links, Network, Nodes, Status
from ...topology.graph import components
from .names import unused

STUB_LENGTH = 0.01
TIE_DIAMETER = 0.1


def legal(network: Network) -> Network:
    if network.nodes.is_junction.all() or not network.nodes.is_junction.any():
        message = tr("EPANET needs at least one junction and one reservoir or tank.")
        raise QaudalError(Finding("inp_incomplete", message))
    return _bypassed(_tied(_valves_apart(network)))


def with_stubs(network: Network, rows: Ints, diameter: Floats | float) -> Network:
    """A new junction beside each of these nodes, joined to it by a pipe too short to matter."""
    nodes = network.nodes
    taken = dict.fromkeys(nodes.id, 1)
    ids = [unused(f"{name}~", taken) for name in nodes.names(rows)]
    added = Nodes.of(ids, elevation=nodes.elevation[rows], xy=nodes.xy[rows])
    network = replace(network, nodes=nodes.extended(added))
    return _with_pipes(network, rows, len(nodes) + np.arange(len(rows)), diameter, Status.OPEN)


def _with_pipes(
    network: Network, start: Ints, end: Ints, diameter: Floats | float, status: Status
) -> Network:
    taken = dict.fromkeys(network.links.id, 1)
    ids = [unused(f"~{name}", taken) for name in network.nodes.names(end)]
    added = Links.of(
        ids, start=start, end=end, length=STUB_LENGTH, diameter=diameter, status=status
    )
    return replace(network, links=network.links.extended(added))


def _valves_apart(network: Network) -> Network:
    """EPANET refuses a control valve on a source, or on the node whose pressure another holds."""
    links = network.links
    rows = np.flatnonzero(np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)))
    ends = np.array([links.start, links.end])
    count = Counter((links.kind[row], side, ends[side, row]) for row in rows for side in (0, 1))
    prv, psv, fcv = LinkKind.PRV, LinkKind.PSV, LinkKind.FCV
    rivals = {
        (prv, 1): ((prv, 0), (prv, 1), (psv, 0), (fcv, 0)),
        (psv, 0): ((psv, 0), (psv, 1), (fcv, 1)),
    }
    moved, is_junction = [], network.nodes.is_junction
    for row in rows:
        for side in (0, 1):
            node, end = ends[side, row], (links.kind[row], side)
            crowded = sum(count[kind, at, node] for kind, at in rivals.get(end, ())) > 1
            if crowded or not is_junction[node]:
                moved.append((side, row))
    if not moved:
        return network
    sides, rows = np.transpose(moved)
    stubbed = with_stubs(network, ends[sides, rows], links.diameter[rows])
    ends = np.array([stubbed.links.start, stubbed.links.end])
    ends[sides, rows] = len(network.nodes) + np.arange(len(rows))
    return stubbed.with_links(start=ends[0], end=ends[1])


def _bypassed(network: Network) -> Network:
    """EPANET 2.2 leaves a PSV open for good if only control valves lead on from the zone behind it.

    With all of them throttling, nothing gives that zone a head. A closed pipe beside the PSV does.
    """
    links = network.links
    sustains = links.kind == LinkKind.PSV
    if not sustains.any():
        return network
    controls = sustains | (links.kind == LinkKind.PRV)
    zone = components(network, ~controls)
    has_head = ~network.nodes.is_junction
    has_head[links.end[links.kind == LinkKind.PRV]] = True
    behind = zone[links.end]
    rows = sustains & (behind != zone[links.start]) & ~np.isin(behind, zone[has_head])
    rows &= np.isin(behind, zone[links.start[controls]])
    return _with_pipes(network, links.start[rows], links.end[rows], TIE_DIAMETER, Status.CLOSED)


def _tied(network: Network) -> Network:
    """EPANET cannot solve a part with no source, or open a lone node. Closed pipes tie them on."""
    label = components(network, np.ones(len(network.links), bool))
    is_junction = network.nodes.is_junction
    _, first, size = np.unique(label, return_index=True, return_counts=True)
    loose = first[~np.isin(label[first], label[~is_junction]) | (size == 1)]
    if not len(loose):
        return network
    anchor = np.where(is_junction[loose], np.argmin(is_junction), np.argmax(is_junction))
    return _with_pipes(network, anchor, loose, TIE_DIAMETER, Status.CLOSED)
