"""The result fields of a network that leaks. One that does not has none of them."""

from typing import Any, NamedTuple

from ...analysis.leakage import mean_leakage, varies
from ...hydraulics.period import WEEK
from ...network.model import Network
from ...network.outflows import junction_leakage, leaks, pipe_leakage
from ...network.results import ResultField
from ...network.results.common import LEAKAGE, MEAN_LEAKAGE
from ...runtime.arrays import Floats
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...tables.si import from_si


class LeakageResults(NamedTuple):
    values: dict[str, float]
    junctions: dict[ResultField, Any]  # for `node_layer`
    pipes: dict[ResultField, Any]  # for `link_layer`, to be summed over a pipe's parts


def leakage_results(
    network: Network, head: Floats, hour: float | None, hours: float | None, feedback: Feedback
) -> LeakageResults:
    """At the network's instant and, unless an hour was asked for, the mean over these hours."""
    if not leaks(network):
        return LeakageResults({}, {}, {})
    lost = pipe_leakage(network, head)
    values, pipes = {"leakage_now": float(lost.sum())}, {LEAKAGE: lost}
    feedback.info(tr("Leakage at this instant: {flow:.4g} L/s.", flow=from_si(lost.sum(), "L/s")))
    if hour is None:
        mean = mean_leakage(network, hours or WEEK, feedback) if varies(network) else lost
        if mean.sum() >= 0:  # not if the period did not balance
            values["leakage_mean"], pipes[MEAN_LEAKAGE] = float(mean.sum()), mean
            volume = from_si(mean.sum(), "m³/d")
            feedback.info(tr("Mean leakage: {volume:.1f} m³ a day.", volume=volume))
    at_junctions = _shared(network, junction_leakage(network, head))
    return LeakageResults(values, {LEAKAGE: at_junctions}, pipes)


def _shared(network: Network, flow: Floats) -> Floats:
    """Each feature at a place gets its node's value, and they must add up to the node's flow."""
    return flow / [1 + len(others or ()) for others in network.nodes.merged]
