"""Mends designs for telescoping. A mended design has other flows, so that takes a few solves."""

import numpy as np

from ...runtime.arrays import Bools, Ints
from ..problem.taper import tapered, telescopes
from .search import Search

MOST_ROUNDS = 8


def telescoped(search: Search, designs: Ints, narrow: Bools | bool = False) -> Ints:
    """One design, or rows of them. It solves nothing if the problem does not ask for this."""
    problem, flow = search.problem, None
    for _ in range(MOST_ROUNDS if telescopes(problem) and designs.size else 0):
        solved = search.solve(problem.batch(problem.cases[0], designs, flow))
        flow = np.nan_to_num(solved.flow)
        designs, before = tapered(problem, designs, flow, narrow), designs
        if np.array_equal(designs, before):
            break
    return designs
