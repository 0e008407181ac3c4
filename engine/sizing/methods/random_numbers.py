"""Random numbers for kernels, the same on every thread and with or without numba.

`stream` is an array of one non-zero uint64: the state of Marsaglia's xorshift generator.
"""

import numpy as np

from ...runtime.arrays import Ints
from ...runtime.jit import inlined


def new_stream(rng: np.random.Generator) -> Ints:
    return rng.integers(1, 2**63, 1).astype(np.uint64)


@inlined
def uniform(stream: Ints) -> float:
    state = stream[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    stream[0] = state
    return float(np.int64(state >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Ints, limit: int) -> int:
    return int(uniform(stream) * limit)
