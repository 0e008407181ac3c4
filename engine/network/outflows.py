"""What leaves a junction because of its pressure."""

from ..runtime.arrays import Floats
from .model import Network


def outflow_terms(network: Network) -> dict[float, Floats]:
    """For each power of the pressure that is in use, each node's outflow at 1 m."""
    emitter = network.nodes.emitter * network.nodes.is_junction
    return {network.emitter_exponent: emitter} if emitter.any() else {}
