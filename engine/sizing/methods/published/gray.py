"""Designs as strings of bits in Gray code (Matías, section 3)."""

import numpy as np

from ....runtime.arrays import Bools, Ints


class GrayCode:
    """A gene for each decision, with the fewest bits that number its options.

    Where there are more codes than options, they are spread evenly and in order, so that
    neighbouring options are still one bit apart.
    """

    def __init__(self, count: Ints) -> None:
        self.count = count
        self.width = np.maximum(np.ceil(np.log2(count)), 1).astype(np.int64)
        self.first = np.cumsum(self.width) - self.width
        self.gene = np.repeat(np.arange(len(count)), self.width)  # of each bit
        self._shift = (self.first + self.width - 1)[self.gene] - np.arange(len(self.gene))

    def __len__(self) -> int:
        return len(self.gene)

    def decode(self, bits: Bools) -> Ints:
        number = np.add.reduceat(bits.astype(np.int64) << self._shift, self.first, axis=-1)
        shift = 1
        while shift < self.width.max():
            number ^= number >> shift
            shift *= 2
        return (number * self.count) >> self.width

    def encode(self, designs: Ints) -> Bools:
        number = -(-(designs << self.width) // self.count)  # an option's first code
        gray = number ^ (number >> 1)
        return ((gray[..., self.gene] >> self._shift) & 1).astype(bool)
