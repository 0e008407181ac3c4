"""Puts every kind of decision, the load cases and the yearly cost into one problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.limits import sized_pipes
from ...analysis.scenario import LoadCase
from ...network.model import Network, PipeState
from ...runtime.arrays import Bools
from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from .ageing import Ageing, aged_choices, aged_network
from .catalogue import Catalogue
from .choices import Choices, joined
from .equipment import Equipment, equipment_choices, modelled_pumps, with_models
from .narrowed import only_offered
from .new_pipes import fixed_costs, optional, size_choices
from .pipe_options import PipeOptions, plain_options
from .problem import Problem
from .rehabilitation import duplicable, rehabilitation_choices, with_duplicates
from .yearly_cost import Economics, YearlyCost


def whole_problem(
    cases: Sequence[LoadCase],
    catalogue: Catalogue,
    options: PipeOptions | None = None,
    equipment: Sequence[Equipment] = (),
    economics: Economics | None = None,
    ageing: Ageing | None = None,
    offered: Bools | None = None,
) -> Problem:
    """The first case is normal service. With `economics`, the yearly cost is what is minimised.

    `offered` is (links, sizes): the rows of the catalogue that may be laid in each place.
    """
    network = cases[0].network
    links = network.links
    options = options or plain_options(network, catalogue)
    _refuse_mixed_groups(network, options)
    fixed = fixed_costs(network, catalogue, options.unit_cost)
    if offered is not None and (sized := sized_pipes(network)).any():
        rows = np.flatnonzero(offered[sized].any(axis=0))
        catalogue, offered = catalogue.take(rows), offered[:, rows]
        options = replace(options, unit_cost=options.unit_cost[:, rows])
    twinned = duplicable(network, options)
    pumps = np.array([link for link, _ in modelled_pumps(equipment)], np.int64)
    origin = np.concatenate([np.arange(len(links)), twinned, pumps])
    twin_of = {int(pipe): len(links) + number for number, pipe in enumerate(twinned)}

    def widened(case: LoadCase) -> LoadCase:
        wider = with_models(with_duplicates(case.network, twinned), equipment)
        return replace(case, network=wider, limits=case.limits.take(links=origin))

    designed = links.is_pipe & (links.state == PipeState.DESIGN)
    parts = [size_choices(network, catalogue, designed & ~options.optional, options.unit_cost)]
    if (designed & options.optional).any():
        maybe = size_choices(network, catalogue, designed & options.optional, options.unit_cost)
        parts.append(optional(maybe))
    parts += rehabilitation_choices(network, catalogue, options, twin_of)
    cases = [widened(case) for case in cases]
    parts += equipment_choices(cases[0].network, equipment, len(links) + len(twinned))
    choices = joined(parts)
    if offered is not None:
        choices = only_offered(choices, catalogue, offered[origin])
    _refuse_double_closures(cases[0].network, choices)

    if ageing:
        growth = np.where(np.isnan(options.growth), ageing.growth, options.growth)
        added = ageing.years * growth[origin]
        choices = aged_choices(choices, cases[0].network, added)
        cases = [replace(case, network=aged_network(case.network, added)) for case in cases]

    problem = Problem(
        tuple(cases),
        choices,
        catalogue,
        float(fixed.sum()),
        added={link: int(origin[link]) for link in range(len(links), len(origin))},
        fixed_link_cost=np.pad(fixed, (0, len(origin) - len(links))),
    )
    if economics:
        problem = replace(problem, running_cost=YearlyCost(problem, economics, equipment))
    return problem


def _refuse_mixed_groups(network: Network, options: PipeOptions) -> None:
    """A group is one decision, so its pipes must have the same options."""
    links = network.links
    kinds: dict[str, set[object]] = {}
    for pipe in np.flatnonzero(links.is_pipe & (links.group != "")):
        if links.state[pipe] == PipeState.DESIGN:
            kinds.setdefault(links.group[pipe], set()).add(bool(options.optional[pipe]))
        elif links.state[pipe] == PipeState.REHAB:
            kinds.setdefault(links.group[pipe], set()).add(options.allowed[pipe].tobytes())
    mixed = [group for group, found in kinds.items() if len(found) > 1]
    if mixed:
        message = tr(
            "The pipes of {names:group|groups} {names} do not share their options.",
            names=listed(mixed),
        )
        remedy = tr("Give a group's pipes the same state and actions, or split the group.")
        pipes = links.names(np.isin(links.group, mixed))
        raise QaudalError(Finding("mixed_group", message, remedy, features=pipes))


def _refuse_double_closures(network: Network, choices: Choices) -> None:
    if "closed" not in choices.effects:
        return
    link, times = np.unique(choices.effects["closed"].target, return_counts=True)
    names = network.links.names(link[times > 1])
    if names:
        message = tr(
            "{names:Link|Links} {names} {names:is|are} optional, and {names:joins|join} an "
            "optional tank.",
            names=listed(names),
        )
        remedy = tr("Join the tank by a short pipe that is neither optional nor duplicated.")
        raise QaudalError(Finding("optional_twice", message, remedy, features=names))
