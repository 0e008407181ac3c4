"""When the town's pipes were laid, and how often they have broken."""

import numpy as np

from ..network.model import Network
from ..runtime.arrays import Ints
from ..tables.si import from_si

FIRST_YEAR, LAST_YEAR = 1965, 2020
RECORD = 10  # years in which breaks were counted


def history(network: Network, seed: int) -> dict[str, Ints]:
    """Fields for the pipes. The town grew from its centre, and older pipes break more."""
    rng, links = np.random.default_rng([seed, 5]), network.links
    middle = (network.nodes.xy[links.start] + network.nodes.xy[links.end]) / 2
    remoteness = np.linalg.norm(middle - middle.mean(axis=0), axis=1)
    youth = (remoteness / remoteness.max() + rng.normal(0, 0.08, len(links))).clip(0, 1)
    laid = np.round(FIRST_YEAR + youth * (LAST_YEAR - FIRST_YEAR)).astype(int)
    per_km_year = 0.1 * np.exp(0.04 * (LAST_YEAR - laid))
    return {
        "install_yr": laid,
        "breaks": rng.poisson(per_km_year * RECORD * from_si(links.length, "km")),
    }
