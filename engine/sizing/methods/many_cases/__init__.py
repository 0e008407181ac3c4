"""Searches for a design that also holds a problem's case sets, such as a fire at each hydrant."""

from .carrying import hold_every_case, unlike
from .sweep import Sweeper
from .tuning import Tuner, compile_tuning

__all__ = ["Sweeper", "Tuner", "compile_tuning", "hold_every_case", "unlike"]
