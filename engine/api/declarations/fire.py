"""Fires: the flow that hydrants can give, and the flow that a design must give."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...tables.table import Table
from ..job import MAIN, POINTS, Job, Layer, Section, Value, only, parameter
from .limits import Time
from .network import NETWORK, NETWORK_HELP, REPORT_FILES


@dataclass(frozen=True, eq=False)
class Fire:
    title = "Fire"

    fire_flow: float | None = parameter(
        "Fire flow",
        "The design must give this flow to one fire at a time, on top of the peak demand. Empty: "
        "only the flows that the hydrants have of their own.",
        None,
        "L/s",
        most=1e5,
    )
    fire_pressure: float = parameter(
        "Least pressure during a fire",
        "The pressure that the hydrant and the customers must keep while the fire flow is drawn.",
        14.0,
        "m",
        most=1000,
    )
    hydrants: Table | None = parameter(
        "Hydrants",
        "Points, each of which draws from its nearest junction, or a table of junction ids. "
        "Empty: every junction.",
    )
    fire_flow_field: str = parameter(
        "Field with each hydrant's own fire flow",
        "In L/s. A hydrant with an empty value takes the general fire flow. Empty: the field "
        "fire_lps, if there is one.",
        "",
        field_of="hydrants",
    )
    fire_junctions: Sequence[str] = parameter(
        "Junctions with hydrants",
        "Their ids, with commas between, in place of a layer of hydrants or as well as it.",
        (),
    )


@dataclass(frozen=True, eq=False)
class FireCeiling:
    title = "Fire"

    max_flow: float = parameter(
        "Largest flow to try",
        "A hydrant that can give more is shown with this flow.",
        250.0,
        "L/s",
        least=1,
        most=1e5,
    )


FIRE_FLOW = Job(
    "fire_flow",
    "fireflow",
    "Available fire flow",
    Section.ANALYSIS,
    help=(
        "Finds the largest flow that a fire can draw at each junction and hydrant, on top of the "
        "demand, and the junction that limits it. The map shows the hydrant classes of NFPA 291.",
        "The hydrant must keep the least pressure, and so must every junction with demand that "
        "had it before the fire. Losses in the hydrant itself are not counted.",
        NETWORK_HELP,
    ),
    takes=(
        *NETWORK,
        only(Fire, "fire_flow", "fire_pressure", "hydrants", "fire_flow_field"),
        Time,
        FireCeiling,
    ),
    changes={
        "fire_flow": {
            "shown": MAIN,
            "help": "The flow that each hydrant must give in order to pass. Empty: only the "
            "flows that the hydrants have of their own.",
        },
        "fire_pressure": {"shown": MAIN},
        "hydrants": {"shown": MAIN},
    },
    gives=(
        Layer("hydrants", "Fire flow at hydrants", POINTS, "fire.hydrants_by_class"),
        Layer("junctions", "Fire flow at junctions", POINTS, "fire.by_class"),
        *REPORT_FILES,
        Value("lowest_flow", "Lowest available flow", unit="L/s"),
        Value("failing", "Hydrants that do not give their fire flow", int),
    ),
)
