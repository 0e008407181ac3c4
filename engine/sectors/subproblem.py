"""A sector's share of the sizing problem, held to the whole model's heads and flows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.scenario import LoadCase
from ..hydraulics.confirm import Confirmation
from ..network.model import LinkKind, Network, NodeKind, Status
from ..network.topology.graph import components, open_links
from ..runtime.arrays import Bools, Floats, Ints
from ..sizing.problem.choices import Choices, Effect
from ..sizing.problem.problem import Problem
from .boundary import STILL, Cut

LEEWAY = 0.005  # m at a boundary, so that the design which gave its heads also holds them
# What a design can change.
OF_LINKS = ("diameter", "roughness", "status", "setting", "pump")
OF_TANKS = ("head", "elevation")


def link_sectors(problem: Problem, sector: Ints) -> Ints:
    """A duplicate is in the sector of the pipe that it stands beside."""
    links = range(len(problem.network.links))
    return sector[[problem.added.get(link, link) for link in links]]


def decision_sectors(problem: Problem, sector: Ints) -> Ints:
    """-1 for equipment, and for a group of pipes in several sectors: the draft decides those."""
    lowest, highest = np.full(len(problem.choices), len(sector)), np.full(len(problem.choices), -1)
    for quantity, effect in problem.choices.effects.items():
        at = np.full(len(effect.target), -1)
        if quantity != "head":
            at = np.where(problem.network.links.is_pipe, sector, -1)[effect.target]
        np.minimum.at(lowest, effect.decision, at)
        np.maximum.at(highest, effect.decision, at)
    return np.where(lowest == highest, highest, -1)


def subproblem(
    problem: Problem, cut: Cut, decisions: Bools, draft: Ints, checks: Sequence[Confirmation]
) -> Problem:
    """`checks` are the draft's, one for each case; a sector with no boundary needs none."""
    number = np.cumsum(cut.links) - 1
    settled, moved = np.zeros(len(cut.links), bool), np.zeros(len(cut.nodes), bool)
    for quantity, effect in problem.choices.effects.items():
        (moved if quantity == "head" else settled)[effect.target[~decisions[effect.decision]]] = (
            True
        )
    cases = []
    for case in problem.cases:
        own, built = case.network, problem.built(draft, case)
        network = own.with_links(**_mixed(own.links, built.links, settled, OF_LINKS))
        network = network.with_nodes(**_mixed(own.nodes, built.nodes, moved, OF_TANKS))
        part = case.limits.take(np.flatnonzero(cut.nodes), np.flatnonzero(cut.links))
        cases.append(LoadCase("", cut.network(network), part))
    # The draft's pump models are now in the pumps' own links.
    spare = cut.links & ~(settled & (problem.network.links.kind == LinkKind.PUMP))
    if cut.boundary.any():
        normal = cut.network(problem.built(draft))
        held = _held_heads(normal, cut.boundary, cut.drawn(normal, checks[0].flow))
        held &= np.isfinite([check.head[cut.nodes] for check in checks]).all(axis=0)
        cases = [_bounded(c, cut, held, check) for c, check in zip(cases, checks, strict=True)]
    case_sets = (each.within(cases[0], cut.nodes, cut.links) for each in problem.case_sets)
    return Problem(
        tuple(cases),
        _choices(problem.choices, decisions, number, np.cumsum(cut.nodes) - 1),
        replace(problem.catalogue, notes=()),
        added={int(number[k]): int(number[of]) for k, of in problem.added.items() if spare[k]},
        case_sets=tuple(each for each in case_sets if each is not None),
    )


def _mixed(own: object, built: object, settled: Bools, names: Sequence[str]) -> dict[str, Any]:
    return {name: np.where(settled, getattr(built, name), getattr(own, name)) for name in names}


def _held_heads(part: Network, boundary: Bools, drawn: Floats) -> Bools:
    """The inlets that become reservoirs: the largest, in each piece that has no source.

    Were they all, the search would take the water at whichever is cheapest, and overload the
    neighbour there. Pumps and valves pass no head back, so they part the pieces too.
    """
    fixed = ~part.nodes.is_junction
    plain = part.links.is_pipe & (part.links.status == Status.OPEN)
    for usable, eligible in ((plain, drawn > STILL), (open_links(part), boundary)):
        piece = components(part, usable)
        rows = np.flatnonzero(eligible & ~np.isin(piece, piece[fixed]))
        rows = rows[np.argsort(-drawn[rows], kind="stable")]
        fixed[rows[np.unique(piece[rows], return_index=True)[1]]] = True
    return fixed & part.nodes.is_junction


def _bounded(case: LoadCase, cut: Cut, held: Bools, check: Confirmation) -> LoadCase:
    """An outlet must keep its head, and an inlet may not ask for more than it has."""
    nodes, limits = case.network.nodes, case.limits
    head, drawn = check.head[cut.nodes], cut.drawn(case.network, check.flow)
    pressure = head - nodes.elevation
    least = np.where(drawn < -STILL, pressure - LEEWAY, limits.min_pressure)
    most = np.where(drawn > STILL, pressure + LEEWAY, limits.max_pressure)
    others = held | (cut.boundary & (np.abs(drawn) <= STILL))
    network = case.network.with_nodes(
        kind=np.where(held, NodeKind.RESERVOIR, nodes.kind),
        head=np.where(held, head, nodes.head),
        elevation=np.where(held, head, nodes.elevation),
        demand=np.where(held, 0.0, np.where(cut.boundary, -drawn, nodes.demand)),
    )
    least = np.where(others | ((drawn > STILL) & (least > pressure)), -np.inf, least)
    most = np.where(others | ((drawn < -STILL) & (most < pressure)), np.inf, most)
    return replace(
        case, network=network, limits=replace(limits, min_pressure=least, max_pressure=most)
    )


def _choices(choices: Choices, decisions: Bools, link_number: Ints, node_number: Ints) -> Choices:
    number = np.cumsum(decisions) - 1

    def taken(effects: Mapping[str, Effect]) -> dict[str, Effect]:
        return {
            name: Effect(
                (node_number if name == "head" else link_number)[effect.target[rows]],
                number[effect.decision[rows]],
                effect.value[rows],
            )
            for name, effect in effects.items()
            if (rows := decisions[effect.decision]).any() or name == "diameter"
        }

    return Choices(
        tuple(name for name, own in zip(choices.name, decisions, strict=True) if own),
        choices.cost[decisions],
        taken(choices.effects),
        taken(choices.records),
    )
