"""Runs a network through time, with its patterns, tanks, controls and rules at work."""

from .choose import runner_for, warm_up
from .epanet import EpanetRunner
from .interface import EVERY_STEP, WEEK, Periods, Runner, Series, Span, Variations, over_period

__all__ = [
    "EVERY_STEP",
    "WEEK",
    "EpanetRunner",
    "Periods",
    "Runner",
    "Series",
    "Span",
    "Variations",
    "over_period",
    "runner_for",
    "warm_up",
]
