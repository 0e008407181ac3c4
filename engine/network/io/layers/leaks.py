"""The leakage in a pipe layer's fields."""

from dataclasses import replace

import numpy as np

from ....runtime.arrays import Floats
from ...checks.faults import of_fields as faults
from ...fields import LEAK_EXPONENT, LEAK_TERMS
from ...model import Network
from ...outflows import FIELD_UNITS, LARGEST_EXPONENT, POWER_LAW
from .reader import Reader


def read_leakage(pipes: Reader) -> Floats:
    return np.column_stack([pipes.numbers(field) for field in LEAK_TERMS]) * FIELD_UNITS


def with_leak_exponent(network: Network, pipes: Reader) -> Network:
    """An EPANET file has one exponent, for all the pipes and for the emitters."""
    links = network.links
    rows = np.unique(links.feature[links.leakage[:, POWER_LAW] > 0])
    if not len(rows):
        return network
    given = pipes.numbers(LEAK_EXPONENT)[rows]
    sound = (given > 0) & (given <= LARGEST_EXPONENT)
    exponent = network.emitter_exponent
    if sound.any() and not network.nodes.emitter.any():
        values, counts = np.unique(given[sound], return_counts=True)
        exponent = float(values[counts.argmax()])
    column = pipes.column(LEAK_EXPONENT) or LEAK_EXPONENT.name
    pipes.flag(faults.EMPTY_VALUE, rows[np.isnan(given)], column)
    pipes.flag(faults.LEAK_EXPONENT, rows[abs(given - exponent) > 1e-6], column, exponent=exponent)
    return replace(network, emitter_exponent=exponent)
