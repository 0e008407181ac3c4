"""The plain problem: a catalogue size for each pipe that is to be designed."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import Finding, QaudalError, listed
from ..i18n import tr
from ..network.limits import Limits
from ..network.model import Network, PipeState
from .catalogue import Catalogue
from .choices import Choices, Effect
from .problem import LoadCase, Problem

# Files round bores, or keep them in inches: this near, a pipe is that catalogue size.
SAME_BORE = 0.01


def sizing_problem(network: Network, catalogue: Catalogue, limits: Limits) -> Problem:
    links = network.links
    designed = links.is_pipe & (links.state == PipeState.DESIGN)
    return Problem(
        (LoadCase(tr("Normal service"), network, limits),),
        size_choices(network, catalogue, designed),
        catalogue,
        float(fixed_costs(network, catalogue).sum()),
    )


def size_choices(network: Network, catalogue: Catalogue, designed: Bools) -> Choices:
    """One decision for each pipe, or each group of pipes; option `n` is catalogue row `n`."""
    links = network.links
    pipes = np.flatnonzero(designed)
    names, decision = shared_decisions(network, pipes)
    length = np.bincount(decision, links.length[pipes], len(names))
    effects = {"diameter": Effect(pipes, decision, np.tile(catalogue.diameter, (len(pipes), 1)))}
    roughness = np.where(
        np.isnan(catalogue.roughness), links.roughness[pipes, None], catalogue.roughness
    )
    blank = links.names(pipes[np.isnan(roughness).any(axis=1)])
    if blank:
        message = tr("Pipes {names} have no roughness.", names=listed(blank))
        remedy = tr("Fill it in, or add a roughness column to the catalogue.")
        raise QaudalError(Finding("no_roughness", message, remedy, features=blank))
    if (roughness != links.roughness[pipes, None]).any():
        effects["roughness"] = Effect(pipes, decision, roughness)
    return Choices(names, np.outer(length, catalogue.unit_cost), effects)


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


def fixed_costs(network: Network, catalogue: Catalogue) -> Floats:
    """Each link's cost if it is a pipe that is kept as it is and paid for; otherwise zero."""
    links = network.links
    fixed = links.is_pipe & (links.state == PipeState.FIXED)
    row = catalogue_rows(catalogue, links.diameter)
    unpriced = links.names(fixed & (row < 0))
    if unpriced:
        message = tr(
            "Fixed pipes {names} have a diameter that the catalogue does not price.",
            names=listed(unpriced),
        )
        remedy = tr("Add that size to the catalogue, or set their state to 'existing'.")
        raise QaudalError(Finding("unpriced_pipe", message, remedy, features=unpriced))
    return np.where(fixed, links.length * catalogue.unit_cost[row], 0.0)
