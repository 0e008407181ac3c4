"""The ground: a slope that winds round a spur and into a gully."""

import numpy as np

from ..runtime.arrays import Floats

CRS = "EPSG:32718"
ORIGIN = np.array([483_000.0, 8_672_000.0])  # in the Peruvian Andes; no real town is meant
TOP = 3_420.0  # m above sea level


class Hillside:
    """Places are given in metres `along` the slope from its middle, and `down` from its top."""

    def __init__(self, width: float, depth: float, fall: float, seed: int) -> None:
        self.width, self.depth, self.fall = width, depth, fall
        self._phase = np.random.default_rng([seed, 1]).uniform(-0.5, 0.5, 3)
        self._along = np.linspace(-2 * width, 2 * width, 2001)
        turn = 2 * np.pi * self._along / width
        self._heading = 0.15 + 0.3 * np.sin(0.8 * turn + self._phase[0])
        self._spine = np.cumsum(np.exp(1j * self._heading)) * (self._along[1] - self._along[0])
        self._spine -= self._spine[1000]

    def xy(self, along: Floats, down: Floats) -> Floats:
        spine = np.interp(along, self._along, self._spine)
        downhill = -1j * np.exp(1j * np.interp(along, self._along, self._heading))
        place = spine + (down - self.depth / 2) * downhill
        return ORIGIN + np.stack([place.real, place.imag], axis=-1)

    def elevation(self, along: Floats, down: Floats) -> Floats:
        """Steeper at the top than in the valley, and never level along a street."""
        u, v = along / self.width, down / self.depth
        swell = 0.05 * np.sin(9 * u + self._phase[1]) + 0.02 * np.sin(17 * u + 5 * v)
        return TOP - self.fall * (1.25 * v - 0.25 * v**2 + swell)

    def remoteness(self, along: Floats, down: Floats) -> Floats:
        """0 in the town's centre and about 1 at its ragged edge."""
        place = 2 * along / self.width + 1j * (2 * down / self.depth - 1)
        angle = np.angle(place) + self._phase[2]
        return np.abs(place) * (1 + 0.1 * np.sin(3 * angle) + 0.06 * np.cos(5 * angle))
