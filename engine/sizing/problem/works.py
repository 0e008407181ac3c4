"""What a design does to each link, and what that costs."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...network.model import Network
from ...runtime.arrays import Floats, Ints
from ...runtime.i18n import translatable
from .problem import Problem


class Action(IntEnum):
    """The lower-case names are the values of the `action` field."""

    KEEP = 0  # was never a decision
    BUILD = 1
    OMIT = 2  # could have been built, and is not
    LEAVE = 3
    CLEAN = 4
    DUPLICATE = 5  # the new pipe beside it is a link of its own, with BUILD
    REPLACE = 6


ACTION_LABELS = {
    Action.KEEP: translatable("Kept"),
    Action.BUILD: translatable("Build"),
    Action.OMIT: translatable("Not built"),
    Action.LEAVE: translatable("Leave as it is"),
    Action.CLEAN: translatable("Clean"),
    Action.DUPLICATE: translatable("Duplicate"),
    Action.REPLACE: translatable("Replace"),
}


@dataclass(frozen=True, eq=False)
class Works:
    """A row for each link of the problem's network."""

    action: Ints
    size: Ints  # the catalogue row of a pipe that is laid; otherwise -1
    cost: Floats


def works(problem: Problem, design: Ints) -> Works:
    def recorded(name: str, otherwise: Floats | float) -> Floats:
        values = np.zeros(len(problem.network.links)) + otherwise
        effect = problem.choices.records.get(name)
        if effect is not None:
            values[effect.target] = effect.chosen(design)
        return values

    return Works(
        recorded("action", Action.KEEP).astype(np.int64),
        recorded("size", -1).astype(np.int64),
        recorded("cost", problem.fixed_link_cost),
    )


def ratings(problem: Problem, design: Ints) -> Floats | None:
    """m that each pipe laid bears, and NaN for other links; None if the catalogue does not say."""
    if not problem.catalogue.rating:
        return None
    rating = np.array([*problem.catalogue.rating, np.inf])[works(problem, design).size]
    return np.where(np.isfinite(rating), rating, np.nan)


def finished_links(problem: Problem, design: Ints) -> Ints:
    """The links of the finished network: the user's, then the duplicates that are laid."""
    action = works(problem, design).action
    unused = [link for link in problem.added if action[link] != Action.BUILD]
    return np.setdiff1d(np.arange(len(action)), unused)


def with_links_beside(network: Network, beside: Ints, ids: list[str], **columns: object) -> Network:
    """The network with a copy of each of some links, under ids that no link has yet."""
    taken, unique = set(network.links.id), []
    for name in ids:
        while name in taken:
            name += "_"
        taken.add(name)
        unique.append(name)
    columns = {"feature": -1, "leakage": 0.0, **columns}  # what is new does not leak
    copies = replace(network.links.take(beside), id=tuple(unique), **columns)  # type: ignore[arg-type]
    return replace(network, links=network.links.extended(copies))
