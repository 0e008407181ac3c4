"""How a job is declared, checked, described and run."""

from .declaration import Job, Section
from .outputs import File, Layer, NetworkFile, Output, PlanFile, Value
from .parameters import (
    ADVANCED,
    LAST,
    LINES,
    MAIN,
    POINTS,
    POLYGONS,
    Parameter,
    like,
    only,
    parameter,
)

__all__ = [
    "ADVANCED",
    "LAST",
    "LINES",
    "MAIN",
    "POINTS",
    "POLYGONS",
    "File",
    "Job",
    "Layer",
    "NetworkFile",
    "Output",
    "Parameter",
    "PlanFile",
    "Section",
    "Value",
    "like",
    "only",
    "parameter",
]
