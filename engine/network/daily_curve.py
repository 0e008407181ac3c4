"""One curve of demand through the day, given to every customer of a network."""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ..runtime.errors import Finding, Severity, listed
from ..runtime.i18n import tr
from .clock import time_of_day
from .model import Network
from .operations import at_base, at_time
from .schedule import HOUR, Demand, Operations

NAME = "daily"  # of its pattern in the model


class DailyCurve(NamedTuple):
    name: str
    factors: tuple[float, ...]  # from midnight, for whole days; their mean is 1
    step: int = HOUR  # seconds
    notes: tuple[Finding, ...] = ()


# Typical shapes, and not measurements: homes alone, and homes with shops and industry.
BUILT_IN = {
    name: DailyCurve(name, tuple(map(float, factors.split())))
    for name, factors in {
        "residential": "0.35 0.3 0.3 0.3 0.4 0.8 1.45 1.8 1.6 1.3 1.15 1.15 "
        "1.3 1.25 1.05 0.95 1 1.15 1.4 1.5 1.3 1 0.7 0.5",
        "mixed": "0.55 0.5 0.5 0.5 0.55 0.75 1.05 1.3 1.4 1.35 1.3 1.3 "
        "1.3 1.25 1.2 1.15 1.15 1.2 1.25 1.2 1.05 0.9 0.7 0.6",
    }.items()
}


def with_curve(network: Network, curve: DailyCurve) -> Network:
    """At hour 0, with each customer drawing its daily mean times the curve.

    Water that is fed in, and the patterns of reservoirs, pumps and prices, stay as they are.
    """
    network = at_base(replace(network, operations=network.operations or Operations()))
    operations = network.operations or Operations()
    times = operations.times
    # EPANET has one step for all patterns, and counts them from its pattern start.
    offset = times.clock_start - times.pattern_start
    step = math.gcd(times.pattern_step, curve.step, offset)
    patterns = {
        name: tuple(np.repeat(factors, times.pattern_step // step).tolist())
        for name, factors in operations.patterns.items()
    }
    own = tuple(np.roll(np.repeat(curve.factors, curve.step // step), -offset // step).tolist())
    names = (f"{NAME}{number if number > 1 else ''}" for number in count(1))
    name = next(name for name in names if patterns.get(name, own) == own)
    means = {old: float(np.mean(factors)) for old, factors in patterns.items() if old != name}

    def on_curve(each: Demand) -> Demand:
        mean = each.base * means.get(each.pattern, 1.0)
        return each._replace(base=mean, pattern=name) if mean > 0 else each

    demands = {node: tuple(map(on_curve, own)) for node, own in operations.demands.items()}
    replaced = {
        old.pattern
        for node, categories in demands.items()
        for old, new in zip(operations.demands[node], categories, strict=True)
        if old.pattern and old.pattern != new.pattern
    }
    demand = network.nodes.demand.copy()
    for node, categories in demands.items():
        demand[network.nodes.index[node]] = sum(each.base for each in categories)
    operations = replace(
        operations,
        times=times._replace(pattern_step=step),
        patterns=patterns | {name: own},
        default_pattern=name,  # for junctions that are drawn later
        demands=demands,
    )
    kept = (note for note in network.notes if note.code != "patterns_lost")
    notes = (*kept, *curve.notes, *_notes(curve, sorted(replaced)))
    return at_time(
        replace(network.with_nodes(demand=demand), operations=operations, notes=notes), 0
    )


def _notes(curve: DailyCurve, replaced: list[str]) -> list[Finding]:
    message = tr(
        "Demands are daily means, and follow the curve {name}. Its highest factor is {most:.2f}, "
        "at {time}, and its lowest is {least:.2f}.",
        name=curve.name,
        most=max(curve.factors),
        time=time_of_day(int(np.argmax(curve.factors)) * curve.step),
        least=min(curve.factors),
    )
    notes = [Finding("curve", message, severity=Severity.NOTE)]
    if replaced:
        message = tr(
            "PATTERN replaces the model's own demand {names:pattern|patterns} {names}. Each "
            "junction keeps its daily volume.",
            names=listed(replaced),
        )
        remedy = tr("To use the model's own, leave PATTERN empty.")
        notes.append(Finding("patterns_replaced", message, remedy, Severity.WARNING))
    return notes
