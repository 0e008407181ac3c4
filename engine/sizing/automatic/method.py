"""The order in which the automatic method spends its budget."""

import numpy as np

from ...arrays import Ints
from ...feedback import Feedback
from ..search import Search
from .anneal import anneal


def compile_search(feedback: Feedback) -> None:
    pass


def automatic(search: Search, start: Ints | None = None) -> None:
    search.evaluate(search.problem.choices.largest if start is None else start)
    for steps in (200, 1000, 4000):
        anneal(search, np.tile(search.history[-1].design, (32, 1)), steps, 1.0)
