"""Roughness in the design year: the wall's roughness height grows at a steady rate."""

from dataclasses import dataclass, replace

import numpy as np

from ...network.model import Headloss, Network
from ...runtime.arrays import Floats
from .choices import Choices

STRICKLER = 26.0  # n = height^(1/6) / 26, with the height in metres


@dataclass(frozen=True)
class Ageing:
    years: float  # from today to the design year
    growth: float  # m a year, for pipes with no rate of their own


def aged(headloss: Headloss, roughness: Floats, diameter: Floats, added: Floats) -> Floats:
    """Today's roughness after the wall has gained `added` metres of height."""
    if headloss is Headloss.DARCY_WEISBACH:
        return roughness + added
    if headloss is Headloss.CHEZY_MANNING:
        return ((STRICKLER * roughness) ** 6 + added) ** (1 / 6) / STRICKLER
    # Montalvo 2008, equation 2.3.2: C = 18 − 37.2 log(height / diameter).
    relative = 10 ** ((18 - roughness) / 37.2) + added / diameter
    return np.where(added > 0, 18 - 37.2 * np.log10(np.minimum(relative, 1.0)), roughness)


def aged_network(network: Network, added: Floats) -> Network:
    links = network.links
    known = links.is_pipe & ~np.isnan(links.diameter)
    with np.errstate(all="ignore"):  # pumps have no bore
        roughness = aged(network.headloss, links.roughness, links.diameter, added)
    return network.with_links(roughness=np.where(known, roughness, links.roughness))


def aged_choices(choices: Choices, network: Network, added: Floats) -> Choices:
    """Every option ages from its own roughness and bore. `network` is today's."""
    diameter = choices.effects["diameter"]
    today = np.tile(network.links.roughness[:, None], diameter.value.shape[1])
    if "roughness" in choices.effects:
        today[choices.effects["roughness"].target] = choices.effects["roughness"].value
    pipes = diameter.target
    later = aged(network.headloss, today[pipes], diameter.value, added[pipes, None])
    return replace(
        choices, effects={**choices.effects, "roughness": replace(diameter, value=later)}
    )
