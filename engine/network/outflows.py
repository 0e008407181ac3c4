"""What leaves a network because of its pressure: through emitters, and through leaks in pipes.

As in EPANET 2.3, half of a pipe leaks at the pressure of each end, whether it is open or closed.
All of a pipe from a tank or a reservoir leaks at its junction.
"""

import numpy as np

from ..runtime.arrays import Floats
from ..tables.si import to_si
from .model import Network

# The terms of `Links.leakage`: holes of a fixed area, cracks that widen with the pressure, and
# leakage that follows the emitters' exponent.
FIXED_AREA, EXPANSION, POWER_LAW = range(3)
# The flow through 1 mm² at 1 m of pressure: 0.6 √(2g), with EPANET's constants.
ORIFICE = 2.658308e-6
# The size of each term's unit in a layer: mm² for each 100 m, twice, and L/s for each km.
FIELD_UNITS = np.array([ORIFICE / 100, ORIFICE / 100, to_si(1.0, "L/s") / to_si(1.0, "km")])
LARGEST_EXPONENT = 1.9  # from 2 up, EPANET's iterations on an emitter diverge


def leak_exponents(network: Network) -> tuple[float, float, float]:
    return 0.5, 1.5, network.emitter_exponent


def leaks(network: Network) -> bool:
    return bool(network.links.leakage.any())


def leaking_lengths(network: Network) -> Floats:
    """(2, links): how much of each pipe leaks at its start, and at its end."""
    nodes, links = network.nodes, network.links
    ends = np.array([links.start, links.end])
    shares = (nodes.is_junction | nodes.sealed)[ends]
    length = np.where(links.is_pipe, links.length, 0.0) / np.maximum(shares.sum(axis=0), 1)
    return length * (shares & ~nodes.sealed[ends])


def junction_leaks(network: Network) -> Floats:
    """(terms, nodes): the leakage at 1 m of pressure."""
    links, size = network.links, len(network.nodes)
    ends, lengths = np.append(links.start, links.end), leaking_lengths(network)
    return np.array([np.bincount(ends, (lengths * term).ravel(), size) for term in links.leakage.T])


def outflow_terms(network: Network) -> dict[float, Floats]:
    """For each power of the pressure that is in use, each node's outflow at 1 m."""
    terms = {network.emitter_exponent: network.nodes.emitter * network.nodes.is_junction}
    if leaks(network):
        for exponent, term in zip(leak_exponents(network), junction_leaks(network), strict=True):
            terms[exponent] = terms.get(exponent, 0.0) + term
    return {exponent: term for exponent, term in terms.items() if term.any()}


def pipe_leakage(network: Network, head: Floats) -> Floats:
    """Each link's leakage in m³/s, for a row of heads or for several."""
    links, lengths = network.links, leaking_lengths(network)
    lost = np.zeros((*np.shape(head)[:-1], len(links)))
    for powered, term in zip(_powers(network, head), links.leakage.T, strict=True):
        lost += term * (
            lengths[0] * powered[..., links.start] + lengths[1] * powered[..., links.end]
        )
    return lost


def junction_leakage(network: Network, head: Floats) -> Floats:
    """The same water as `pipe_leakage`, by the node where it leaves."""
    terms = zip(_powers(network, head), junction_leaks(network), strict=True)
    return np.sum([powered * term for powered, term in terms], axis=0)


def power_law_as_emitters(network: Network) -> Network:
    """The same hydraulics, with only the leakage that EPANET 2.3 can hold left on the pipes."""
    if not network.links.leakage[:, POWER_LAW].any():
        return network
    emitter = network.nodes.emitter + junction_leaks(network)[POWER_LAW]
    leakage = network.links.leakage * (np.arange(3) != POWER_LAW)
    return network.with_nodes(emitter=emitter).with_links(leakage=leakage)


def needs_epanet_2_3(network: Network) -> bool:
    return bool(network.links.leakage[:, [FIXED_AREA, EXPANSION]].any())


def _powers(network: Network, head: Floats) -> list[Floats]:
    """Nothing leaks where there is no water or no pressure."""
    pressure = np.fmax(head - network.nodes.elevation, 0.0)
    return [pressure**exponent for exponent in leak_exponents(network)]
