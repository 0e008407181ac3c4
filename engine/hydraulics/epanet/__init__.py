"""EPANET itself, through the library that wntr ships."""

from .evaluator import EpanetEvaluator

__all__ = ["EpanetEvaluator"]
