"""An invented hillside town of any size, for the demo, the manual, tests and benchmarks."""

from .prices import price_list
from .town import town

__all__ = ["price_list", "town"]
