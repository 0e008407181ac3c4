"""Telescoping as a search sees it: no sized pipe is wider than the widest pipe that feeds it.

Which pipe feeds which follows from the flows of normal service, a row for each design.
"""

from typing import NamedTuple

import numpy as np

from ...analysis.measures import SAME_WIDTH, widest_feeders
from ...runtime.arrays import Bools, Floats, Ints
from .problem import Problem

MOST_ROUNDS = 200  # each goes one pipe further along a main


class Widths(NamedTuple):
    """(designs, links)"""

    bore: Floats
    feeder: Ints  # -1 where none sets a limit
    most: Floats  # the widest bore allowed

    @property
    def too_wide(self) -> Bools:
        return self.bore > self.most


def telescopes(problem: Problem) -> bool:
    return "diameter" in problem.choices.effects and problem.limits.telescoping.min() < np.inf


def widths(problem: Problem, designs: Ints, flow: Floats) -> Widths:
    bore = np.asarray(problem.batch(problem.cases[0], designs).diameter)
    feeder = widest_feeders(problem.network, bore, np.broadcast_to(flow, bore.shape))
    most = np.where(feeder < 0, np.inf, np.take_along_axis(bore, feeder, axis=1))
    return Widths(bore, feeder, np.maximum(most, problem.limits.telescoping) + SAME_WIDTH)


def tapered(problem: Problem, designs: Ints, flow: Floats, narrow: Bools | bool = False) -> Ints:
    """The designs, mended as if flows would stay the same. One design may come as one row.

    Feeders are enlarged, which lowers no pressure; where they cannot be, what they feed shrinks.
    `narrow` marks, in each design, the decisions that must not be enlarged.
    """
    if not telescopes(problem):
        return designs
    choices, mended = problem.choices, np.array(designs, np.int64, ndmin=2)
    effect, option = choices.effects["diameter"], np.arange(choices.cost.shape[1])
    entry_of, narrow = _entries(problem), np.broadcast_to(narrow, mended.shape)
    for enlarging in (True, False):
        for _ in range(MOST_ROUNDS):
            found = widths(problem, mended, flow)
            row, link = np.nonzero(found.too_wide)
            if not len(row):
                return mended.reshape(designs.shape)
            entry = entry_of[found.feeder[row, link] if enlarging else link]
            decision, bores = effect.decision[entry], effect.value[entry]
            present = mended[row, decision, None]
            if enlarging:
                fits = (option > present) & (bores >= found.bore[row, link, None] - SAME_WIDTH)
                fits &= option < choices.count[decision, None]
                fits[narrow[row, decision]] = False
            else:
                fits = (option < present) & (bores <= found.most[row, link, None])
            moves = fits.any(axis=1) & (entry >= 0)
            if not moves.any():
                break
            where, fits = (row[moves], decision[moves]), fits[moves]
            if enlarging:
                np.maximum.at(mended, where, fits.argmax(axis=1))
            else:
                np.minimum.at(mended, where, option[-1] - fits[:, ::-1].argmax(axis=1))
    return mended.reshape(designs.shape)


def breaking_options(problem: Problem, design: Ints, flow: Floats) -> Bools:
    """(decisions, options): those that one design could not take alone and still taper."""
    choices = problem.choices
    breaks = np.zeros(choices.cost.shape, bool)
    if not telescopes(problem):
        return breaks
    effect = choices.effects["diameter"]
    bore, feeder, most = (column[0] for column in widths(problem, design, flow))
    owner = np.append(effect.decision, -1)[_entries(problem)]
    apart = (feeder >= 0) & (owner[feeder] != owner)  # the parts of one decision move together
    fed = np.flatnonzero(apart & (bore > problem.limits.telescoping + SAME_WIDTH))
    least = np.zeros(len(bore))
    np.maximum.at(least, feeder[fed], np.minimum(bore[fed], bore[feeder[fed]]) - SAME_WIDTH)
    most = np.where(apart, np.maximum(most, bore), np.inf)
    own = effect.target[:, None]
    entry, option = np.nonzero((effect.value < least[own]) | (effect.value > most[own]))
    breaks[effect.decision[entry], option] = True
    return breaks


def _entries(problem: Problem) -> Ints:
    """Each link's row in the table of diameters, or -1."""
    target = problem.choices.effects["diameter"].target
    entry = np.full(len(problem.network.links), -1)
    entry[target] = np.arange(len(target))
    return entry
