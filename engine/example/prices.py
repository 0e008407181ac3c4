"""The town's price list: plastic pipes, at invented prices."""

import numpy as np

from ..network.model import Network
from ..tables.si import from_si, to_si
from ..tables.table import Table

OUTSIDE_MM = np.array(
    [63, 75, 90, 110, 140, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1200, 1600, 2000, 2500]
)
BORES = to_si(np.round(OUTSIDE_MM * (1 - 2 / 21), 1), "mm")  # the wall is a 21st of the diameter
ROUGHNESS = 140.0


def price_list(network: Network) -> Table:
    """Every size up to the largest that the town has."""
    count = max(np.searchsorted(BORES, network.links.diameter.max()) + 1, 8)
    outside = OUTSIDE_MM[:count]
    columns = {
        "nominal_mm": outside.tolist(),
        "diameter_mm": np.round(from_si(BORES[:count], "mm"), 1).tolist(),
        "material": ["PVC"] * count,
        "unit_cost": np.round(8 + 0.0045 * outside**1.8, 2).tolist(),  # the trench, and the pipe
        "roughness": [ROUGHNESS] * count,
    }
    return Table("prices", columns)
