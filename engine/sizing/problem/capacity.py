"""A pipe's capacity, near enough to put options in order and to screen moves."""

import numpy as np

from ...network.model import Headloss
from ...runtime.arrays import Floats

TYPICAL_REYNOLDS = 1e5


def conveyance(headloss: Headloss, diameter: Floats, roughness: Floats) -> Floats:
    """Proportional to the flow that a pipe carries at a given slope; parallel pipes add up."""
    if headloss is Headloss.HAZEN_WILLIAMS:
        return roughness * diameter**2.63
    if headloss is Headloss.CHEZY_MANNING:
        return diameter ** (8 / 3) / roughness
    swamee_jain = -np.log10(roughness / (3.7 * diameter) + 5.74 / TYPICAL_REYNOLDS**0.9)
    return diameter**2.5 * np.maximum(swamee_jain, 0.1)
