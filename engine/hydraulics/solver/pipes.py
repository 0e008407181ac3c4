"""Friction and minor losses, as EPANET computes them."""

import math

from ...network.model import LinkKind
from . import constants
from .constants import LAMINAR, LEAST_GRADIENT, MINOR_LOSS, REYNOLDS, TURBULENT
from .lanes import Lanes, at_least, every_lane, some, sqrt, step, where
from .layout import Layout
from .linear import linearise_link
from .powers import exp2, fitted_power, fixed_power, log2, power
from .rows import Given, read
from .state import State

PIPE = int(LinkKind.PIPE)
HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)
SWAMEE_JAIN = 0.25 / math.log10(2) ** 2  # the friction factor, times log2(…)²
USUAL_FLOW = 1.2  # × d^2.5: what a pipe carries when it loses about 2 m/km
NO_FLOW = 1e-12
HAZEN_POWER, TENTH_ROOT = fitted_power(0.852), fitted_power(0.1)
NEARBY = 32  # pipes whose values stay in the nearest cache from one pass to the next


@step
def size_links(net: Layout, state: State, given: Given, first: int) -> None:
    """Turn diameters and roughness into coefficients. A pipe with no diameter is not there."""
    for link in range(len(net.links)):
        record = net.links[link]
        diameter = read(given.diameter, first, record.row)
        roughness = read(given.roughness, first, record.row)
        if record.kind == PIPE:
            state.usable[link] &= diameter > 0.0
            if not some((diameter != state.diameter[link]) | (roughness != state.roughness[link])):
                continue  # from one block to the next, most pipes stay as they were
        state.diameter[link], state.roughness[link] = diameter, roughness
        inverse = 1.0 / diameter
        fourth = (inverse * inverse) * (inverse * inverse)
        if net.formula == HAZEN_WILLIAMS:
            exponent = -1.852 * log2(roughness) - 4.871 * log2(diameter)
            per_metre = where(roughness > 0.0, constants.HAZEN_WILLIAMS * exp2(exponent), math.nan)
        elif net.formula == CHEZY_MANNING:
            per_metre = constants.CHEZY_MANNING * roughness * roughness * power(diameter, -5.333)
        else:
            per_metre = where(
                roughness >= 0.0, constants.DARCY_WEISBACH * fourth * inverse, math.nan
            )
            state.reynolds[link] = REYNOLDS / net.viscosity * inverse
            state.relative_roughness[link] = roughness * inverse * (1 / 3.7)
        state.resistance[link] = per_metre * record.length
        if record.minor_loss != 0 or record.kind != PIPE:
            state.minor[link] = MINOR_LOSS * record.minor_loss * fourth


@step
def flow_size(state: State, link: int) -> Lanes:
    """The flow at which to take a link's gradient.

    With no flow it would be a short circuit, so it takes a usual one. That is also the cold start:
    the first step shares the water out among pipes of linear resistance.
    """
    size = abs(state.flow[link])
    idle = size < NO_FLOW
    if not some(idle):
        return size
    diameter = state.diameter[link]
    return where(idle, USUAL_FLOW * diameter * diameter * sqrt(diameter), size)


@step
def friction_factor(reynolds: Lanes, smooth: Lanes, roughness: Lanes) -> tuple[Lanes, Lanes]:
    """f and Re × df/dRe: Swamee and Jain's formula, 64/Re, or Dunlop's cubic between them."""
    inside = roughness + smooth
    logarithm = log2(inside)
    inverse = 1.0 / (inside * logarithm)
    factor = SWAMEE_JAIN * (inverse * inside) * (inverse * inside)
    change = 1.8 / math.log(2) * factor * smooth * inverse
    slow = reynolds < TURBULENT
    if some(slow):
        x, tangent = reynolds * (1 / LAMINAR), 2.0 * factor + change
        c0, c1 = 7.0 * factor - tangent, 0.128 - 17.0 * factor + 2.5 * tangent
        c2, c3 = -0.128 + 13.0 * factor - 2.0 * tangent, 0.032 - 3.0 * factor + 0.5 * tangent
        laminar, viscous = reynolds <= LAMINAR, 64.0 / reynolds
        cubic, cubic_change = c0 + x * (c1 + x * (c2 + x * c3)), c1 + x * (2.0 * c2 + 3.0 * x * c3)
        factor = where(slow, where(laminar, viscous, cubic), factor)
        change = where(slow, where(laminar, -viscous, x * cubic_change), change)
    return factor, change


@step
def find_slopes(net: Layout, state: State, begin: int, stop: int) -> None:
    """Leave friction loss over flow in `trial`, and for Darcy-Weisbach its gradient beside it.

    In short passes: the processor overlaps the turns of a short loop, and not those of a long one.
    """
    if net.formula == HAZEN_WILLIAMS:
        for link in range(begin, stop):
            size = flow_size(state, link)
            state.trial[link] = state.resistance[link] * fixed_power(size, HAZEN_POWER)
    elif net.formula == CHEZY_MANNING:
        for link in range(begin, stop):
            state.trial[link] = state.resistance[link] * flow_size(state, link)
    else:
        for link in range(begin, stop):
            size = state.conductance[link] = flow_size(state, link)
            reynolds = at_least(state.reynolds[link] * size, TURBULENT)
            state.trial[link] = 5.74 / reynolds * fixed_power(reynolds, TENTH_ROOT)
        for link in range(begin, stop):
            size, smooth = state.conductance[link], state.trial[link]
            reynolds, scale = state.reynolds[link] * size, state.resistance[link] * size
            factor, change = friction_factor(reynolds, smooth, state.relative_roughness[link])
            state.trial[link] = scale * factor
            state.conductance[link] = scale * (2.0 * factor + change)


@step
def pipe_loss(net: Layout, state: State, link: int) -> tuple[Lanes, Lanes]:
    """After `find_slopes`: the whole loss at the present flow, and its gradient."""
    slope = state.trial[link]
    if net.formula == DARCY_WEISBACH:
        gradient = state.conductance[link]
    else:
        gradient = (1.852 if net.formula == HAZEN_WILLIAMS else 2.0) * slope
    if net.links[link].minor_loss != 0:
        minor = state.minor[link] * flow_size(state, link)
        slope += minor
        gradient += 2.0 * minor
    return at_least(slope, LEAST_GRADIENT) * state.flow[link], at_least(gradient, LEAST_GRADIENT)


@step
def linearise_pipes(net: Layout, state: State) -> tuple[Lanes, Lanes]:
    """Returns the sums of the pipes' misses and of their losses."""
    missed = lost = every_lane(0.0)
    for begin in range(0, net.looped_pipes, NEARBY):
        stop = min(begin + NEARBY, net.looped_pipes)
        find_slopes(net, state, begin, stop)
        for link in range(begin, stop):
            loss, gradient = pipe_loss(net, state, link)
            missed += linearise_link(net, state, link, loss, gradient)
            lost += abs(where(state.usable[link], loss, 0.0) if some(~state.usable[link]) else loss)
    return missed, lost
