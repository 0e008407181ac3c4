"""The limits that a network must hold, and the one comparison with them.

To add a limit, give `Limits` a field and `KINDS` a row. Every job then checks and reports it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..hydraulics.headloss import speed_for_loss
from ..hydraulics.interface import Batch, Solution
from ..network.fields import MAX_PRESSURE, MIN_PRESSURE
from ..network.model import Network, PipeState
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr, translatable
from ..tables.rows import Rows
from ..tables.si import to_si
from ..tables.units import Quantity
from .measures import (
    gradient,
    pressure,
    size_rank,
    static_in_pipes,
    static_pressure,
    velocity,
    widened_bore,
)

# A value this near to its limit holds it: two solvers, or two accuracies, differ by less.
TOLERANCE = 1e-3  # m, or its worth in another measure


@dataclass(frozen=True)
class Kind:
    """One kind of limit."""

    name: str  # its field in `Limits`, and its parameter
    code: str  # of a breach, in findings and result layers
    measure: Callable[[Network, Batch, Solution], Floats]  # a row for each variation
    of_links: bool
    upper: bool
    metres: float  # how many metres of pressure one unit outside this limit is worth
    label: str
    unit: str
    columns: str  # that give it in a table; the first is Qaudal's own. See `of_the_works`
    message: str  # with {names} and {worst}
    remedy: str
    legend: str  # for those that break it, on a map
    in_every_case: bool = False  # on pipes: it carries over from normal service to load cases

    @property
    def of_the_works(self) -> bool:
        """It is about what is built, so no load case, sector or hour has a value of its own."""
        return not self.columns

    @property
    def unbound(self) -> float:
        """The bound that stands for none. Nothing in a link is measured below zero."""
        return np.inf if self.upper else 0.0 if self.of_links else -np.inf

    def read(self, rows: Rows) -> Floats:
        """From a user's table, in SI; NaN where it gives none."""
        if self.of_links:
            return to_si(rows.number(self.columns, positive=self.upper), self.unit)
        return rows.number(self.columns, Quantity.PRESSURE, positive=self.upper)

    def excess(self, bound: Floats, value: Floats) -> Floats:
        """How far outside the limit; negative inside it."""
        with np.errstate(invalid="ignore"):
            return value - bound if self.upper else bound - value


LOW_PRESSURE = Kind(
    "min_pressure",
    "low_pressure",
    pressure,
    of_links=False,
    upper=False,
    metres=1.0,
    label=translatable("Minimum pressure"),
    unit="m",
    columns=" ".join(MIN_PRESSURE.aliases),
    message=translatable(
        "{names:Junction|Junctions} {names} {names:is|are} under {names:its|their} minimum "
        "pressure ({names:|up to }{worst:.2f} m short)."
    ),
    remedy="",
    legend=translatable("Under the minimum"),
)
HIGH_PRESSURE = Kind(
    "max_pressure",
    "high_pressure",
    pressure,
    of_links=False,
    upper=True,
    metres=1.0,
    label=translatable("Maximum pressure"),
    unit="m",
    columns=" ".join(MAX_PRESSURE.aliases),
    message=translatable(
        "{names:Junction|Junctions} {names} {names:is|are} over {names:its|their} maximum "
        "pressure (by {names:|up to }{worst:.2f} m)."
    ),
    remedy=translatable("Place pressure-reducing valves, or raise the maximum."),
    legend=translatable("Above maximum pressure"),
)
STATIC_PRESSURE = Kind(
    "max_static_pressure",
    "high_static",
    static_pressure,
    of_links=False,
    upper=True,
    metres=1.0,
    label=translatable("Maximum static pressure"),
    unit="m",
    columns="",
    message=translatable(
        "{names:Junction|Junctions} {names} {names:is|are} over the maximum static pressure "
        "(by {names:|up to }{worst:.2f} m)."
    ),
    remedy=translatable(
        "It is set by the ground and the sources. Place pressure-reducing valves first, or "
        "raise MAX_STATIC_PRESSURE."
    ),
    legend=translatable("Above maximum static pressure"),
)
RATING = Kind(
    "rating",
    "over_rating",
    static_in_pipes,
    of_links=True,
    upper=True,
    metres=1.0,
    label=translatable("Pressure rating"),
    unit="m",
    columns="",
    message=translatable(
        "The static pressure in {names:pipe|pipes} {names} is over the rating "
        "(by {names:|up to }{worst:.2f} m)."
    ),
    remedy=translatable("Offer a stronger class of pipe, or place pressure-reducing valves."),
    legend=translatable("Over its pressure rating"),
)
TELESCOPING = Kind(
    "telescoping",
    "widens",
    widened_bore,
    of_links=True,
    upper=True,
    metres=100.0,
    label=translatable("Largest bore that may follow narrower pipes"),
    unit="mm",
    columns="",
    message=translatable(
        "{names:Pipe|Pipes} {names} {names:is|are} wider than every pipe that feeds "
        "{names:it|them}."
    ),
    remedy=translatable("Let the pipes upstream be sized too, or turn TELESCOPING off."),
    legend=translatable("Wider than the pipes that feed it"),
)
FEW_SIZES = Kind(
    "max_sizes",
    "extra_size",
    size_rank,
    of_links=True,
    upper=True,
    metres=1.0,
    label=translatable("Most different sizes"),
    unit="",
    columns="",
    message=translatable(
        "{names:Pipe|Pipes} {names} {names:has a size|have sizes} beyond the number allowed."
    ),
    remedy=translatable("Raise MAX_SIZES, or allow the search more time."),
    legend=translatable("Of a size beyond the number allowed"),
)
KINDS = (
    LOW_PRESSURE,
    HIGH_PRESSURE,
    Kind(
        "max_velocity",
        "fast",
        velocity,
        of_links=True,
        upper=True,
        metres=10.0,
        label=translatable("Maximum velocity"),
        unit="m/s",
        columns="max_vel max_velocity velocidad_maxima",
        message=translatable(
            "{names:Pipe|Pipes} {names} {names:is|are} over the maximum velocity "
            "(by {names:|up to }{worst:.2f} m/s)."
        ),
        remedy=translatable("Offer larger sizes, or raise the maximum."),
        legend=translatable("Over the maximum velocity"),
        in_every_case=True,
    ),
    Kind(
        "min_velocity",
        "slow",
        velocity,
        of_links=True,
        upper=False,
        metres=10.0,
        label=translatable("Minimum velocity"),
        unit="m/s",
        columns="min_vel min_velocity velocidad_minima",
        message=translatable(
            "{names:Pipe|Pipes} {names} {names:is|are} under the minimum velocity "
            "(by {names:|up to }{worst:.2f} m/s)."
        ),
        remedy=translatable("Offer smaller sizes, or lower the minimum."),
        legend=translatable("Under the minimum velocity"),
    ),
    Kind(
        "max_gradient",
        "steep",
        gradient,
        of_links=True,
        upper=True,
        metres=1000.0,
        label=translatable("Maximum head loss"),
        unit="m/km",
        columns="max_grad max_gradient perdida_maxima",
        message=translatable(
            "{names:Pipe|Pipes} {names} {names:is|are} over the maximum head loss "
            "(by {names:|up to }{worst:.2f} m/km)."
        ),
        remedy=translatable("Offer larger sizes, or raise the maximum."),
        legend=translatable("Over the maximum head loss"),
    ),
    STATIC_PRESSURE,
    RATING,
    TELESCOPING,
    FEW_SIZES,
)
IN_SERVICE = tuple(kind for kind in KINDS if not kind.of_the_works)


@dataclass(frozen=True, eq=False)
class Limits:
    """A bound for each node or link; `Kind.unbound` where none binds."""

    min_pressure: Floats
    max_pressure: Floats
    min_velocity: Floats
    max_velocity: Floats
    max_gradient: Floats
    max_static_pressure: Floats
    rating: Floats  # the lowest among the sizes that a pipe is offered
    telescoping: Floats  # the bore up to which a pipe need not be as narrow as its feeders
    max_sizes: Floats

    @classmethod
    def of(cls, network: Network, **bounds: Floats) -> "Limits":
        """These bounds, and no others."""
        size = {True: len(network.links), False: len(network.nodes)}
        free = {kind.name: np.full(size[kind.of_links], kind.unbound) for kind in KINDS}
        return cls(**(free | bounds))

    def __getitem__(self, kind: Kind) -> Floats:
        return getattr(self, kind.name)

    def binds(self, kind: Kind) -> Bools:
        return self[kind] != kind.unbound

    def in_use(self) -> Iterator[Kind]:
        return (kind for kind in KINDS if self.binds(kind).any())

    def take(
        self, nodes: Ints | slice = slice(None), links: Ints | slice = slice(None)
    ) -> "Limits":
        """For a network that is made of these rows of this one's."""
        return Limits(**{k.name: self[k][links if k.of_links else nodes] for k in KINDS})

    def extended(self, network: Network) -> "Limits":
        """For a network with more rows at its end, which nothing binds."""
        free = Limits.of(network)
        return Limits(**{k.name: np.append(self[k], free[k][len(self[k]) :]) for k in KINDS})

    def narrowed(self, margin: float) -> "Limits":
        """Each limit this many metres, or their worth, further in."""
        inwards = {kind: (-margin if kind.upper else margin) / kind.metres for kind in KINDS}
        moved = {k.name: self[k] + np.where(self.binds(k), inwards[k], 0.0) for k in IN_SERVICE}
        return replace(self, **moved)

    def heads(self, network: Network) -> tuple[Floats, Floats]:
        """The lowest and the highest head that each node may have."""
        elevation = network.nodes.elevation
        return elevation + self.min_pressure, elevation + self.max_pressure

    def speeds(
        self, network: Network, diameter: Floats, roughness: Floats
    ) -> tuple[Floats, Floats]:
        """The speeds between which pipes of these sizes hold every limit on them.

        The searches' estimates know no other limit on a pipe.
        Sizes may come in rows, and so may the answer.
        """
        fastest = self.max_velocity
        if np.isfinite(self.max_gradient).any():
            with np.errstate(invalid="ignore"):
                loss = self.max_gradient * network.links.length
            fastest = np.fmin(fastest, speed_for_loss(network, diameter, roughness, loss))
        return np.where(self.min_velocity > 0, self.min_velocity, -np.inf), fastest

    def broken(self, kind: Kind, value: Floats) -> Bools:
        """Where these values, or rows of them, are outside this limit. NaN breaks none."""
        return kind.excess(self[kind], value) > TOLERANCE / kind.metres

    def too_low(self, pressure: Floats) -> Bools:
        return self.broken(LOW_PRESSURE, pressure)

    def too_high(self, pressure: Floats) -> Bools:
        return self.broken(HIGH_PRESSURE, pressure)

    def cut_off(self, pressure: Floats) -> Bools:
        """The junctions that have a minimum pressure and no water."""
        return self.binds(LOW_PRESSURE) & np.isnan(pressure)

    def deficit(self, pressure: Floats) -> Floats:
        """Metres under the minimum; all of it where a junction is cut off."""
        return np.maximum(self.min_pressure - np.nan_to_num(pressure), 0.0)


def limits_for(
    network: Network,
    min_pressure: float | None = None,
    max_pressure: float | None = None,
    *,
    all_junctions: bool = False,
    period: float | None = None,
    **on_pipes: float | None,
) -> Limits:
    """Spread overall limits over a network; a junction's own limits come first."""
    nodes, free = network.nodes, Limits.of(network)
    bound = bound_junctions(network, all_junctions, period)

    def spread(own: Floats, limit: float | None, unbound: float) -> Floats:
        filled = np.where(np.isnan(own), unbound if limit is None else limit, own)
        return np.where(bound, filled, unbound)

    limits = Limits.of(
        network,
        min_pressure=spread(nodes.min_pressure, min_pressure, -np.inf),
        max_pressure=spread(nodes.max_pressure, max_pressure, np.inf),
        **{
            name: np.where(sized_pipes(network), limit, getattr(free, name))
            for name, limit in on_pipes.items()
            if limit is not None
        },
    )
    refuse_empty_bands(network, limits)
    return limits


def limits_asked(network: Network, parameters: Any, period: float | None = None) -> Limits:
    """From a job's parameters, which are named as the limits are."""
    overall = {kind.name: getattr(parameters, kind.name, None) for kind in IN_SERVICE}
    return limits_for(network, all_junctions=parameters.all_junctions, period=period, **overall)


def sized_pipes(network: Network) -> Bools:
    """Limits on pipes bind only these: a design cannot answer for a pipe that it must keep."""
    links = network.links
    return links.is_pipe & np.isin(links.state, (PipeState.DESIGN, PipeState.REHAB))


def bound_junctions(
    network: Network, all_junctions: bool = False, period: float | None = None
) -> Bools:
    """Pressure limits bind junctions with a limit of their own, or with demand at some time.

    The rest, such as pump suctions and tank feet, are often low by design.
    """
    nodes = network.nodes
    has_own = ~np.isnan(nodes.min_pressure) | ~np.isnan(nodes.max_pressure)
    draws = nodes.demand > 0
    if period and network.operations:
        demands = network.operations.demands
        draws |= [any(each.base > 0 for each in demands.get(name, ())) for name in nodes.id]
    return nodes.is_junction & (all_junctions | has_own | draws)


def refuse_empty_bands(network: Network, limits: Limits) -> None:
    remedy = tr("Raise the maximum or lower the minimum.")
    if inverted := network.nodes.names(limits.min_pressure >= limits.max_pressure):
        message = tr(
            "The maximum pressure is not above the minimum at {names:junction|junctions} {names}.",
            names=listed(inverted),
        )
        raise QaudalError(Finding("pressure_band", message, remedy, features=inverted))
    if inverted := network.links.names(limits.min_velocity >= limits.max_velocity):
        message = tr("The maximum velocity is not above the minimum.")
        raise QaudalError(Finding("velocity_band", message, remedy, features=inverted))
