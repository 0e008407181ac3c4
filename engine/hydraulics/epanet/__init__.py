"""EPANET itself, through the library that wntr ships."""

from .evaluator import EpanetEvaluator
from .period import Extremes, pressure_extremes

__all__ = ["EpanetEvaluator", "Extremes", "pressure_extremes"]
