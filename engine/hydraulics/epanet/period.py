"""Runs a model through its whole period, with its tanks, controls and rules at work."""

from dataclasses import dataclass, replace

import numpy as np

from ...network.model import Network
from ...network.operations import at_base
from ...network.schedule import HOUR
from ...runtime.arrays import Floats
from ...runtime.feedback import SILENT, Feedback
from .model import ACCURACIES, Model


@dataclass(frozen=True, eq=False)
class Extremes:
    """For each node, over the time steps at which it has water; NaN if it never has."""

    lowest: Floats  # pressure, m
    lowest_hour: Floats
    highest: Floats
    highest_hour: Floats
    cut_off_hour: Floats  # when it is first cut off from every source; NaN if never
    hours: float  # how long the run was
    converged: bool  # at every step; the others are left out of the extremes
    accuracy: float


def pressure_extremes(network: Network, feedback: Feedback = SILENT) -> Extremes:
    """From hour 0 to the model's duration or, if it has none, through its longest pattern."""
    network = at_base(network)
    duration = 0
    if operations := network.operations:
        periods = max(map(len, operations.patterns.values()), default=1)
        duration = operations.times.duration or (periods - 1) * operations.times.pattern_step
        times = operations.times._replace(duration=duration)
        network = replace(network, operations=replace(operations, times=times))
    model = Model(network)
    try:
        for accuracy in ACCURACIES:
            extremes = _run(model, len(network.nodes), duration, accuracy, feedback)
            if extremes.converged:
                break
    finally:
        model.project.close()
    return extremes


def _run(model: Model, size: int, duration: int, accuracy: float, feedback: Feedback) -> Extremes:
    lowest, lowest_hour, highest, highest_hour, cut_off_hour = np.full((5, size), np.nan)
    links, elevation = model.network.links, model.network.nodes.elevation
    built = ~(links.is_pipe & np.isnan(links.diameter))
    model.start(accuracy)
    always, more = True, True
    while more:
        feedback.stop_if_cancelled()
        seconds, converged = model.run()
        always &= converged
        if converged:
            supplied = model.supplied(model.still_open(model.flows()) & built)[:size]
            pressure = (model.heads() - elevation)[:size]
            lower, higher = supplied & ~(pressure >= lowest), supplied & ~(pressure <= highest)
            lowest[lower], lowest_hour[lower] = pressure[lower], seconds / HOUR
            highest[higher], highest_hour[higher] = pressure[higher], seconds / HOUR
            cut_off_hour[~supplied & np.isnan(cut_off_hour)] = seconds / HOUR
        elif accuracy != ACCURACIES[-1]:
            break
        more = model.advance()
    always &= seconds >= duration
    return Extremes(
        lowest, lowest_hour, highest, highest_hour, cut_off_hour, seconds / HOUR, always, accuracy
    )
