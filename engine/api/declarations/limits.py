"""The limits that a network must hold, and the time at which it must hold them."""

from dataclasses import dataclass

from ...network.daily_curve import BUILT_IN
from ...network.operations import LATEST_HOUR
from ...tables.table import Table
from ..job import MAIN, like, parameter


@dataclass(frozen=True, eq=False)
class Time:
    title = "Time"

    hour: float | None = parameter(
        "Hour of the demand patterns",
        "Hours from the model's start. Empty: the hour of highest total demand.",
        most=LATEST_HOUR,
    )


@dataclass(frozen=True, eq=False)
class Period(Time):
    hour: float | None = like(
        Time,
        "hour",
        help="Answers for this one instant, in hours from the model's start. Empty: for the whole "
        "period if the network has one, or else for the hour of highest demand.",
    )
    duration: float | None = parameter(
        "Hours in the period",
        "For a network with a demand pattern and with tanks, controls or rules. Empty: 168 hours, "
        "which is a week.",
        positive=True,
        most=366 * 24,
        decimals=0,
    )
    pattern: str | Table | None = parameter(
        "Daily curve of demand",
        "A table of hour and factor, or a built-in curve: residential (peak 1.8) or mixed, with "
        "shops and industry (peak 1.4). Demands are then daily means. Empty: the network's own "
        "patterns, if it has any.",
        presets=tuple(BUILT_IN),
    )


@dataclass(frozen=True, eq=False)
class JunctionLimits:
    title = "Limits"

    limits: Table | None = parameter(
        "Limits by junction",
        "A table of id, min_p_m and max_p_m that gives junctions their own pressure limits.",
    )


@dataclass(frozen=True, eq=False)
class MinimumPressure:
    title = "Limits"

    min_pressure: float = parameter(
        "Minimum pressure",
        "The pressure that every junction with demand needs. A junction's own min_p_m comes first.",
        15.0,
        "m",
        shown=MAIN,
    )
    all_junctions: bool = parameter(
        "Limits also apply to junctions with no demand",
        "Otherwise such junctions, as at a pump's inlet, only get a warning when their pressure "
        "is negative.",
        False,
    )


@dataclass(frozen=True, eq=False)
class PressureBand(MinimumPressure):
    max_pressure: float | None = parameter(
        "Maximum pressure",
        "The highest pressure allowed at a junction with demand. A junction's own max_p_m comes "
        "first.",
        None,
        "m",
    )


@dataclass(frozen=True, eq=False)
class DesignLimits(PressureBand):
    min_velocity: float | None = parameter(
        "Minimum velocity", "The lowest velocity allowed in a pipe. Empty: no limit.", None, "m/s"
    )
    max_velocity: float | None = parameter(
        "Maximum velocity", "The highest velocity allowed in a pipe. Empty: no limit.", None, "m/s"
    )
    max_gradient: float | None = parameter(
        "Maximum head loss",
        "The most head that a pipe may lose for its length, in normal service. Empty: no limit.",
        None,
        "m/km",
        positive=True,
    )
