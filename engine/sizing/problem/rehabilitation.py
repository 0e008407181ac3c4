"""Pipes that may be left, cleaned, duplicated or replaced."""

from collections.abc import Mapping

import numpy as np

from ...network.model import Network, PipeState
from ...runtime.arrays import Ints
from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from .capacity import conveyance
from .catalogue import Catalogue
from .choices import Choices, one_decision
from .new_pipes import shared_decisions
from .pipe_options import REHABILITATIONS, PipeOptions
from .works import Action, with_links_beside

LAYS_PIPE = (Action.DUPLICATE, Action.REPLACE)


def rehabilitated(network: Network) -> Ints:
    return np.flatnonzero(network.links.is_pipe & (network.links.state == PipeState.REHAB))


def duplicable(network: Network, options: PipeOptions) -> Ints:
    pipes = rehabilitated(network)
    return pipes[options.allowed[pipes, Action.DUPLICATE]]


def with_duplicates(network: Network, pipes: Ints) -> Network:
    """A twin beside each pipe, for the design to size or to leave closed."""
    ids = [f"{name}_dup" for name in network.links.names(pipes)]
    return with_links_beside(network, pipes, ids, state=PipeState.DESIGN, group="")


def rehabilitation_choices(
    network: Network, catalogue: Catalogue, options: PipeOptions, twin_of: Mapping[int, int]
) -> list[Choices]:
    """A decision for each pipe or group. `twin_of` gives the link of each pipe's duplicate."""
    pipes = rehabilitated(network)
    _refuse_unknown_roughness(network, catalogue, options, pipes)
    names, decision = shared_decisions(network, pipes)
    return [
        _decision(name, pipes[decision == number], network, catalogue, options, twin_of)
        for number, name in enumerate(names)
    ]


def _decision(
    name: str,
    pipes: Ints,
    network: Network,
    catalogue: Catalogue,
    options: PipeOptions,
    twin_of: Mapping[int, int],
) -> Choices:
    """Tables here are (pipes, options)."""
    links = network.links
    action, size = np.array(
        [
            (action, size)
            for action in REHABILITATIONS
            if options.allowed[pipes[0], action]
            for size in (range(len(catalogue)) if action in LAYS_PIPE else [-1])
        ]
    ).T
    cleans, duplicates, replaces = (action == each for each in REHABILITATIONS[1:])
    column = pipes[:, None]
    # A twin that is not laid still needs a bore that the solvers accept: the smallest.
    bought = np.maximum(size, 0)
    own = options.new_roughness[column]
    fresh = np.where(np.isnan(own), catalogue.roughness[bought], own)
    price = options.unit_cost[column, bought] * links.length[column]

    diameter = np.where(replaces, catalogue.diameter[bought], links.diameter[column])
    roughness = np.where(cleans, options.clean_roughness[column], links.roughness[column])
    roughness = np.where(replaces, fresh, roughness)
    cost = np.where(cleans, (options.clean_cost * links.length)[column], 0.0)
    cost = np.where(replaces, price * options.replace_factor[column], cost)
    twin_cost = np.where(duplicates, price * options.duplicate_factor[column], 0.0)
    twin_diameter = catalogue.diameter[np.where(duplicates, size, 0)]

    carried = conveyance(network.headloss, diameter, roughness)
    carried += np.where(duplicates, conveyance(network.headloss, twin_diameter, fresh), 0.0)
    resistance = (links.length[column] / carried**2).sum(axis=0)
    total = (cost + twin_cost).sum(axis=0)
    order = np.lexsort((total, -resistance))
    if action[0] == Action.LEAVE:  # nobody pays for a pipe that carries less than the old one
        order = order[resistance[order] <= resistance[0]]

    own_rows = (diameter, roughness, cost, action, np.where(replaces, size, -1))
    rows = [np.broadcast_to(table, diameter.shape) for table in own_rows]
    targets, closed = pipes, {}
    if duplicates.any():
        twins = np.array([twin_of[pipe] for pipe in pipes])
        laid = np.where(duplicates, Action.BUILD, Action.OMIT)
        twin_rows = (twin_diameter, fresh, twin_cost, laid, np.where(duplicates, size, -1))
        rows = [
            np.vstack([above, np.broadcast_to(below, diameter.shape)])
            for above, below in zip(rows, twin_rows, strict=True)
        ]
        targets = np.concatenate([pipes, twins])
        closed = {"closed": (twins, 1.0 * ~duplicates[order])}
    tables = [(targets, table[:, order]) for table in rows]
    return one_decision(
        name,
        total[order],
        {"diameter": tables[0], "roughness": tables[1], **closed},
        {"cost": tables[2], "action": tables[3], "size": tables[4]},
    )


def _refuse_unknown_roughness(
    network: Network, catalogue: Catalogue, options: PipeOptions, pipes: Ints
) -> None:
    """An old pipe's roughness says nothing about the pipe that would follow it."""
    lays = options.allowed[pipes][:, LAYS_PIPE].any(axis=1)
    unknown = lays & np.isnan(options.new_roughness[pipes]) & np.isnan(catalogue.roughness).any()
    names = network.links.names(pipes[unknown])
    if names:
        message = tr(
            "{names:Pipe|Pipes} {names} may be duplicated or replaced, but the new pipe has "
            "no roughness.",
            names=listed(names),
        )
        remedy = tr("Add a roughness column to the catalogue, or new_rough to the pipe options.")
        raise QaudalError(Finding("no_new_roughness", message, remedy, features=names))
