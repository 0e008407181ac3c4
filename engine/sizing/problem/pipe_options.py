"""What may be done to each pipe and at what price, beyond picking a size."""

from dataclasses import dataclass

import numpy as np

from ...network.model import Network
from ...runtime.arrays import Bools, Floats
from .catalogue import Catalogue
from .works import Action

REHABILITATIONS = (Action.LEAVE, Action.CLEAN, Action.DUPLICATE, Action.REPLACE)


@dataclass(frozen=True, eq=False)
class PipeOptions:
    """A row for each link. `plain_options` gives arrays that are free to be filled in."""

    unit_cost: Floats  # (links, sizes), per metre
    optional: Bools  # a new pipe that may go unbuilt
    allowed: Bools  # (links, actions), for pipes in the `rehab` state
    clean_cost: Floats  # per metre
    clean_roughness: Floats
    new_roughness: Floats  # of a duplicate or a replacement; NaN: the catalogue's
    duplicate_factor: Floats  # on `unit_cost`
    replace_factor: Floats
    growth: Floats  # of the wall's roughness, m a year; NaN: the job's


def plain_options(network: Network, catalogue: Catalogue) -> PipeOptions:
    """Catalogue prices everywhere. Cleaning has no default price, so it is not offered."""
    count = len(network.links)
    allowed = np.zeros((count, len(Action)), bool)
    allowed[:, [Action.LEAVE, Action.DUPLICATE, Action.REPLACE]] = True
    return PipeOptions(
        unit_cost=np.tile(catalogue.unit_cost, (count, 1)).astype(float),
        optional=np.zeros(count, bool),
        allowed=allowed,
        clean_cost=np.full(count, np.nan),
        clean_roughness=np.full(count, np.nan),
        new_roughness=np.full(count, np.nan),
        duplicate_factor=np.ones(count),
        replace_factor=np.ones(count),
        growth=np.full(count, np.nan),
    )
