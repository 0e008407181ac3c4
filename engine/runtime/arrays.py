"""Names for the array types in signatures, and keys that cannot overflow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def pair_keys(first: Ints, second: Ints) -> Ints:
    """One number for each pair of indices, in the order of the pairs.

    `first * count + second` overflows above 46,340 things in 32 bits, which scipy's labels have,
    and on Windows every integer of numpy 1.
    """
    return (np.asarray(first, np.int64) << 32) + second


def flattened(groups: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The members of all the groups in turn, and the group of each."""
    members = np.concatenate([np.empty(0, np.int64), *groups])
    return members, np.repeat(np.arange(len(groups)), [len(group) for group in groups])
