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
        # (digits, genes): which bit each is. A short gene begins with a row of zeros, the last.
        from_end = np.arange(self.width.max(initial=1), 0, -1)[:, None]
        self._digits = np.where(from_end <= self.width, self.first + self.width - from_end, -1)
        self._whole = np.min_scalar_type(4 ** len(from_end) - 1)  # holds a code times a count

    def __len__(self) -> int:
        return len(self.gene)

    def decode(self, bits: Bools) -> Ints:
        """With a row for each bit, every operation runs through all the designs at once."""
        rows = np.zeros((len(self) + 1, bits.size // len(self)), np.uint8)
        rows[:-1] = bits.reshape(-1, len(self)).T
        number = np.zeros((len(self.count), rows.shape[1]), self._whole)
        binary = np.zeros(number.shape, np.uint8)
        for digit in self._digits:
            binary ^= rows.take(digit, axis=0)
            number += number + binary
        number *= self.count.astype(self._whole)[:, None]
        number >>= self.width.astype(self._whole)[:, None]
        return number.T.astype(np.int64, order="C").reshape(*bits.shape[:-1], -1)

    def encode(self, designs: Ints) -> Bools:
        number = -(-(designs << self.width) // self.count)  # an option's first code
        gray = number ^ (number >> 1)
        return ((gray[..., self.gene] >> self._shift) & 1).astype(bool)
