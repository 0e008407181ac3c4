"""Pipe losses in plain numpy, as EPANET computes them, for methods that reason about one pipe."""

import numpy as np

from ..network.model import Headloss, Network
from ..runtime.arrays import Floats
from .solver import constants
from .solver.constants import LAMINAR, TURBULENT


def pipe_loss(network: Network, diameter: Floats, roughness: Floats, flow: Floats) -> Floats:
    """Friction and minor loss, with the flow's sign. The arrays broadcast; the last axis is links.

    Pumps and valves get their minor loss alone.
    """
    links, size = network.links, np.abs(flow)
    if network.headloss is Headloss.HAZEN_WILLIAMS:
        per_metre = constants.HAZEN_WILLIAMS / (roughness**1.852 * diameter**4.871) * size**0.852
    elif network.headloss is Headloss.CHEZY_MANNING:
        per_metre = constants.CHEZY_MANNING * roughness**2 / diameter**5.333 * size
    else:
        reynolds = constants.REYNOLDS / network.viscosity * size / diameter
        factor = _friction_factor(np.maximum(reynolds, 1e-30), roughness / diameter)
        per_metre = constants.DARCY_WEISBACH * factor / diameter**5 * size
    minor = np.where(links.minor_loss > 0, links.minor_loss / diameter**4, 0.0)
    friction = np.where(links.is_pipe, per_metre * links.length, 0.0)
    return (friction + constants.MINOR_LOSS * minor * size) * flow


def speed_for_loss(network: Network, diameter: Floats, roughness: Floats, loss: Floats) -> Floats:
    """The reverse of `pipe_loss`, as a velocity; NaN where the loss is not finite."""
    area, speed = np.pi / 4 * diameter**2, np.where(np.isfinite(loss), 1.0, np.nan)
    with np.errstate(all="ignore"):
        for _ in range(30):  # the first step is exact for Hazen-Williams with no minor loss
            step = (loss / pipe_loss(network, diameter, roughness, speed * area)) ** (1 / 1.852)
            speed = speed * step
            if not (np.abs(step - 1) > 1e-6).any():
                break
    return speed


def _friction_factor(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Swamee and Jain's formula, 64/Re, or Dunlop's cubic between them."""
    smooth = 5.74 / np.maximum(reynolds, TURBULENT) ** 0.9
    inside = relative_roughness / 3.7 + smooth
    factor = 0.25 / np.log10(inside) ** 2
    tangent = factor * (2 + 1.8 * smooth / (inside * np.log(inside)))
    x = reynolds / LAMINAR
    c0, c1 = 7 * factor - tangent, 0.128 - 17 * factor + 2.5 * tangent
    c2, c3 = -0.128 + 13 * factor - 2 * tangent, 0.032 - 3 * factor + 0.5 * tangent
    slow = np.where(reynolds <= LAMINAR, 64 / reynolds, c0 + x * (c1 + x * (c2 + x * c3)))
    return np.where(reynolds < TURBULENT, slow, factor)
