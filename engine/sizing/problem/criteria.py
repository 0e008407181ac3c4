"""The criteria that are about what is built, as limits and as the sizes on offer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.causes import highest_head
from ...analysis.limits import LOW_PRESSURE, Limits, sized_pipes
from ...analysis.measures import SAME_WIDTH, at_lower_end, at_rest
from ...analysis.scenario import LoadCase, Scenario
from ...hydraulics.choose import evaluator_for
from ...network.model import PipeState
from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from ...tables.si import from_si
from .catalogue import Catalogue
from .problem import Problem

MIXES = 32  # random designs that show how far sizes can move the static pressure


@dataclass(frozen=True)
class WorksCriteria:
    min_diameter: float | None = None
    max_sizes: int | None = None
    telescoping: bool | None = None


@dataclass(frozen=True, eq=False)
class StaticRange:
    """m at each node, over designs of every kind. Only water that flows between sources, as when a
    pump fills a tank, makes these differ."""

    lowest: Floats
    highest: Floats
    borne: Floats  # what pipes are chosen for

    @classmethod
    def of(cls, problem: Problem) -> "StaticRange":
        choices = problem.choices
        case = replace(problem.cases[0], network=at_rest(problem.network))
        even = np.linspace(1, 0, 8)[:, None] * choices.largest
        mixed = np.random.default_rng(0).integers(choices.count, size=(MIXES, len(choices)))
        designs = np.vstack([even.round().astype(np.int64), mixed])
        solved = evaluator_for(case.network).solve(problem.batch(case, designs))
        pressure = solved.head - case.network.nodes.elevation
        pressure[~solved.converged] = np.nan
        highest = np.fmax.reduce(pressure)
        # A pump that forces water through the narrowest pipes says nothing about a sound design.
        pumped = np.isposinf(highest_head(case.network))
        borne = np.where(pumped, np.fmax.reduce(pressure[: len(even) - 2]), highest)
        return cls(np.fmin.reduce(pressure), highest, borne)


def with_criteria(
    cases: Sequence[LoadCase],
    catalogue: Catalogue,
    asked: WorksCriteria,
    static: StaticRange | None,
) -> tuple[list[LoadCase], Bools | None]:
    """The cases with these limits, and the (links, sizes) on offer if not all are.

    `static` is needed for a maximum static pressure, and for a catalogue with ratings.
    """
    normal, *others = cases
    network, limits = normal.network, normal.limits
    links, sized = network.links, sized_pipes(network)
    offered = np.tile(_wide_enough(catalogue, asked.min_diameter), (len(links), 1))
    bounds: dict[str, Floats | float] = {}
    if catalogue.rating and static:
        rating = np.array(catalogue.rating)
        needed = np.nan_to_num(at_lower_end(network, static.borne))
        offered &= rating >= np.minimum(needed, rating[offered[0]].max())[:, None]
        bounds["rating"] = np.where(offered, rating, np.inf).min(axis=1)
    if asked.telescoping:
        # The smallest size on offer may follow any pipe, and an old pipe may stay as wide as it is.
        smallest = catalogue.diameter[offered.argmax(axis=1)]
        old = np.where(links.state == PipeState.REHAB, links.diameter, np.nan)
        bounds["telescoping"] = np.fmax(smallest, old)
    if asked.max_sizes:
        bounds["max_sizes"] = asked.max_sizes
    limits = replace(limits, **{k: np.where(sized, bound, np.inf) for k, bound in bounds.items()})
    if static:
        others += _at_rest(replace(normal, limits=limits), static)
    narrower = catalogue.rating or not offered.all()
    return [replace(normal, limits=limits), *others], offered if narrower else None


def with_static_limit(limits: Limits, most: float | None) -> Limits:
    """It binds the junctions that the other pressure limits do."""
    if most is None:
        return limits
    return replace(limits, max_static_pressure=np.where(limits.binds(LOW_PRESSURE), most, np.inf))


def _wide_enough(catalogue: Catalogue, least: float | None) -> Bools:
    wide = catalogue.diameter >= (least or 0.0) - SAME_WIDTH
    if not wide.any():
        message = tr(
            "No size in the price list has the minimum bore of {least:g} mm.",
            least=from_si(least, "mm"),
        )
        remedy = tr("Offer larger sizes, or lower MIN_DIAMETER.")
        raise QaudalError(Finding("no_size", message, remedy, field="MIN_DIAMETER"))
    return wide


def _at_rest(normal: LoadCase, static: StaticRange) -> list[LoadCase]:
    """A load case for the search, if sizes decide whether some junction holds the static limit."""
    most, spread = normal.limits.max_static_pressure, static.highest - static.lowest
    decided = (static.lowest < most) & (static.highest + spread / 4 > most)
    if not decided.any():
        return []
    network = at_rest(normal.network)
    least = np.minimum(normal.limits.min_pressure, 0.0)
    limits = Limits.of(network, min_pressure=least, max_pressure=np.where(decided, most, np.inf))
    name = tr("No demand")
    return [LoadCase(name, network, limits, Scenario(name, factor=0.0, limits=limits))]
