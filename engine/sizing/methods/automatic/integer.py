"""A branched network as an integer program, for what the fronts of `tree` leave out.

That is maximum pressures, several load cases at once, and pipes that share a size.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from scipy.sparse import bmat, coo_matrix, csc_matrix

from ....runtime.arrays import Floats, Ints
from ....runtime.i18n import tr
from ...problem.problem import LoadCase
from ..search import Search
from .tree import Tree

MOST_BRANCHES = 2000  # a count, not seconds, so that a seed gives one answer


def cheapest_by_branching(search: Search, trees: Sequence[Tree]) -> tuple[Ints | None, bool]:
    """The cheapest design found, given a tree for each load case, and whether it is the optimum."""
    try:
        import highspy
    except ImportError:
        message = tr("Without highspy, this design is searched for and not proved optimal.")
        search.budget.feedback.info(message)
        return None, False

    cost = search.problem.choices.cost
    allowed = np.isfinite(cost)
    for tree in trees:
        sized = tree.decision >= 0
        np.logical_and.at(allowed, tree.decision[sized], np.isfinite(tree.cost[sized]))
    decision, option = np.nonzero(allowed)
    matrix, rows, columns = _program(search.problem.cases, trees, decision, option, len(cost))

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    heads = matrix.shape[1] - len(decision)
    program.col_cost_ = np.append(cost[decision, option], np.zeros(heads))
    program.col_lower_, program.col_upper_ = columns
    program.row_lower_, program.row_upper_ = rows
    entries = program.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    kind = highspy.HighsVarType
    program.integrality_ = [kind.kInteger] * len(decision) + [kind.kContinuous] * heads

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_max_nodes", MOST_BRANCHES)
    highs.setOptionValue("time_limit", max(search.budget.seconds_left / 2, 0.0))
    highs.passModel(program)
    if search.best and search.best.feasible:
        start = (search.best.design[decision] == option).astype(float)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    # HiGHS can go seconds without asking whether to stop, so it runs beside this thread.
    # Its own `startSolve` allows one program at a time in a process, and sectors run together.
    highs.HandleUserInterrupt = True
    pool = ThreadPoolExecutor(1, thread_name_prefix="qaudal")
    running = pool.submit(highs.run)
    pool.shutdown(wait=False)
    while wait([running], timeout=0.1).not_done:
        if search.budget.interrupted:
            highs.cancelSolve()
            return None, False

    solution = highs.getSolution()
    if not solution.value_valid:
        return None, False
    taken = np.array(solution.col_value[: len(decision)]) > 0.5
    return option[taken], highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _program(
    cases: Sequence[LoadCase], trees: Sequence[Tree], decision: Ints, option: Ints, decisions: int
) -> tuple[csc_matrix, Floats, Floats]:
    """Columns are the options, then each case's heads. Row and column bounds come too."""
    count = len(decision)
    takes_one = coo_matrix((np.ones(count), (decision, np.arange(count))), (decisions, count))
    blocks: list[list[Any]] = [[takes_one, *[None] * len(cases)]]
    rows, columns = [np.ones((2, decisions))], [np.array([np.zeros(count), np.ones(count)])]
    for number, (case, tree) in enumerate(zip(cases, trees, strict=True)):
        node, nodes = tree.outward, len(tree.parent)
        row, sized = np.arange(len(node)), tree.decision[node] >= 0
        # A node's head, less its parent's, plus the loss between them, is zero.
        owner = coo_matrix(
            (np.ones(sized.sum()), (row[sized], tree.decision[node[sized]])), (len(node), decisions)
        )
        losses = (owner @ takes_one).tocoo()
        losses.data = tree.loss[node[losses.row], option[losses.col]]
        heads = coo_matrix(
            (
                np.repeat([1.0, -1.0], len(node)),
                (np.tile(row, 2), np.append(node, tree.parent[node])),
            ),
            (len(node), nodes),
        )
        blocks.append([losses, *[heads if n == number else None for n in range(len(cases))]])
        balance = np.where(sized, 0.0, -tree.loss[node, 0])
        # A reducing valve may lose more than it does when open.
        rows.append(np.array([np.where(np.isfinite(tree.most[node]), -np.inf, balance), balance]))
        highest = np.minimum(tree.most, case.limits.heads(case.network)[1])
        lowest = np.where(tree.parent == np.arange(nodes), tree.most, tree.least)
        columns.append(np.array([lowest, highest]))
    return bmat(blocks, format="csc"), np.hstack(rows), np.hstack(columns)
