"""The pressure and velocity limits that a network must hold."""

from dataclasses import dataclass

import numpy as np

from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr


@dataclass(frozen=True, eq=False)
class Limits:
    """A bound for each node and link; infinite (zero for the least velocity) where none binds."""

    min_pressure: Floats
    max_pressure: Floats
    min_velocity: Floats
    max_velocity: Floats

    def narrowed(self, margin: float) -> "Limits":
        """Limits a margin further in: that many metres, and a tenth as many m/s."""
        return Limits(
            self.min_pressure + margin,
            self.max_pressure - margin,
            np.where(self.min_velocity > 0, self.min_velocity + margin / 10, 0.0),
            self.max_velocity - margin / 10,
        )


def limits_for(
    network: Network,
    min_pressure: float | None = None,
    max_pressure: float | None = None,
    min_velocity: float | None = None,
    max_velocity: float | None = None,
    all_junctions: bool = False,
) -> Limits:
    """Spread overall limits over a network; a junction's own limits come first.

    Pressure limits bind junctions with demand or a limit of their own. The rest, such as pump
    suctions and tank feet, are often low by design. Velocity limits bind pipes.
    """
    nodes, pipes = network.nodes, network.links.is_pipe
    overall = (min_pressure, max_pressure, min_velocity, max_velocity)
    if any(limit is not None and not np.isfinite(limit) for limit in overall):
        raise QaudalError(Finding("limit_not_number", tr("A limit is not a finite number.")))
    has_own = ~np.isnan(nodes.min_pressure) | ~np.isnan(nodes.max_pressure)
    bound = nodes.is_junction & (all_junctions | has_own | (nodes.demand > 0))

    def spread(own: Floats, limit: float | None, unbound: float) -> Floats:
        filled = np.where(np.isnan(own), unbound if limit is None else limit, own)
        return np.where(bound, filled, unbound)

    limits = Limits(
        spread(nodes.min_pressure, min_pressure, -np.inf),
        spread(nodes.max_pressure, max_pressure, np.inf),
        np.where(pipes, min_velocity or 0.0, 0.0),
        np.where(pipes, np.inf if max_velocity is None else max_velocity, np.inf),
    )
    _refuse_empty_bands(network, limits)
    return limits


def _refuse_empty_bands(network: Network, limits: Limits) -> None:
    remedy = tr("Raise the maximum or lower the minimum.")
    inverted = network.nodes.names(limits.min_pressure >= limits.max_pressure)
    if inverted:
        message = tr(
            "The maximum pressure is not above the minimum at junctions {names}.",
            names=listed(inverted),
        )
        raise QaudalError(Finding("pressure_band", message, remedy, features=inverted))
    if (limits.min_velocity >= limits.max_velocity).any():
        message = tr("The maximum velocity is not above the minimum.")
        raise QaudalError(Finding("velocity_band", message, remedy))
