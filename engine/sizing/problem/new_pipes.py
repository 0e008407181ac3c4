"""The plain problem: a catalogue size for each pipe that is to be designed."""

from dataclasses import replace

import numpy as np

from ...analysis.limits import Limits
from ...analysis.scenario import NORMAL_SERVICE
from ...network.model import Network, PipeState
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from .catalogue import Catalogue
from .choices import Choices, Effect
from .problem import Problem
from .works import Action

# Files round bores, or keep them in inches: this near, a pipe is that catalogue size.
SAME_BORE = 0.01


def sizing_problem(network: Network, catalogue: Catalogue, limits: Limits) -> Problem:
    links = network.links
    designed = links.is_pipe & (links.state == PipeState.DESIGN)
    fixed = fixed_costs(network, catalogue)
    return Problem(
        (NORMAL_SERVICE.on(network, limits),),
        size_choices(network, catalogue, designed),
        catalogue,
        float(fixed.sum()),
        fixed_link_cost=fixed,
    )


def size_choices(
    network: Network, catalogue: Catalogue, designed: Bools, unit_cost: Floats | None = None
) -> Choices:
    """One decision for each pipe, or each group of pipes; option `n` is catalogue row `n`.

    `unit_cost` is (links, sizes), where prices vary by pipe.
    """
    links = network.links
    pipes = np.flatnonzero(designed)
    names, decision = shared_decisions(network, pipes)

    def each_pipe(values: Floats) -> Effect:
        shape = (len(pipes), len(catalogue))
        return Effect(pipes, decision, np.array(np.broadcast_to(values, shape), float, order="C"))

    effects = {"diameter": each_pipe(catalogue.diameter)}
    roughness = new_roughness(network, catalogue, pipes, links.roughness)
    if (roughness != links.roughness[pipes, None]).any():
        effects["roughness"] = each_pipe(roughness)
    prices = catalogue.unit_cost if unit_cost is None else unit_cost[pipes]
    records = {
        "cost": each_pipe(links.length[pipes, None] * prices),
        "action": each_pipe(np.array(Action.BUILD, float)),
        "size": each_pipe(np.arange(len(catalogue), dtype=float)),
    }
    cost = np.zeros((len(names), len(catalogue)))
    np.add.at(cost, decision, records["cost"].value)
    return Choices(names, cost, effects, records)


def optional(choices: Choices) -> Choices:
    """The same new pipes, with a first option of not building them."""

    def preceded(effect: Effect, first: float | None = None) -> Effect:
        value = np.hstack([effect.value[:, :1], effect.value])
        if first is not None:
            value[:, 0] = first
        return Effect(effect.target, effect.decision, value)

    pipes = choices.effects["diameter"]
    effects = {quantity: preceded(effect) for quantity, effect in choices.effects.items()}
    effects["closed"] = preceded(replace(pipes, value=np.zeros_like(pipes.value)), 1.0)
    unbuilt = {"cost": 0.0, "action": Action.OMIT, "size": -1.0}
    records = {name: preceded(effect, unbuilt[name]) for name, effect in choices.records.items()}
    return Choices(choices.name, np.pad(choices.cost, ((0, 0), (1, 0))), effects, records)


def new_roughness(network: Network, catalogue: Catalogue, pipes: Ints, own: Floats) -> Floats:
    """(pipes, sizes): the catalogue's roughness, or else each link's in `own`."""
    roughness = np.where(np.isnan(catalogue.roughness), own[pipes, None], catalogue.roughness)
    blank = network.links.names(pipes[np.isnan(roughness).any(axis=1)])
    if blank:
        message = tr(
            "{names:Pipe|Pipes} {names} {names:has|have} no roughness.", names=listed(blank)
        )
        remedy = tr("Fill it in, or add a roughness column to the catalogue.")
        raise QaudalError(Finding("no_roughness", message, remedy, features=blank))
    return roughness


def shared_decisions(network: Network, pipes: Ints) -> tuple[tuple[str, ...], Ints]:
    """The decisions' names and each pipe's decision. A group, or a split feature, is one."""
    links = network.links
    number: dict[object, int] = {}
    names: list[str] = []
    decision = np.empty(len(pipes), np.int64)
    for row, pipe in enumerate(pipes):
        group, feature = links.group[pipe], links.feature[pipe]
        key = group or (("feature", feature) if feature >= 0 else ("link", pipe))
        if key not in number:
            number[key] = len(names)
            names.append(group or links.id[pipe])
        decision[row] = number[key]
    return tuple(names), decision


def catalogue_rows(catalogue: Catalogue, diameter: Floats) -> Ints:
    """The catalogue row of each diameter, or -1 where it has none."""
    miss = np.nan_to_num(np.abs(catalogue.diameter / diameter[:, None] - 1), nan=np.inf)
    return np.where(miss.min(axis=1) <= SAME_BORE, miss.argmin(axis=1), -1)


def fixed_costs(network: Network, catalogue: Catalogue, unit_cost: Floats | None = None) -> Floats:
    """Each link's cost if it is a pipe that is kept as it is and paid for; otherwise zero."""
    links = network.links
    fixed = links.is_pipe & (links.state == PipeState.FIXED)
    row = catalogue_rows(catalogue, links.diameter)
    unpriced = links.names(fixed & (row < 0))
    if unpriced:
        message = tr(
            "The catalogue has no price for the diameter of fixed {names:pipe|pipes} {names}.",
            names=listed(unpriced),
        )
        remedy = tr("Add that size to the catalogue, or set their state to 'existing'.")
        raise QaudalError(Finding("unpriced_pipe", message, remedy, features=unpriced))
    price = catalogue.unit_cost[row] if unit_cost is None else unit_cost[np.arange(len(links)), row]
    return np.where(fixed, links.length * price, 0.0)
