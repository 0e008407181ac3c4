"""What changes with time in an EPANET model: patterns, demand categories, controls and rules."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Operations:
    hour: float = 0.0  # the instant that the network's arrays stand at
