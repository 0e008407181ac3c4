"""The set of works that gains most within a budget."""

import numpy as np

from ..runtime.arrays import Bools, Floats

# Within these the answer is exact. Beyond them it is still never worse than taking the works in
# order of gain for their cost.
MOST_IN_DOUBT = 200
MOST_SETS = 4096


def best_set(cost: Floats, gain: Floats, budget: float) -> Bools:
    """Costs are whole numbers, so that their sums are exact."""
    chosen = (gain > 0) & (cost == 0)
    rows = np.flatnonzero((gain > 0) & (cost > 0) & (cost <= budget))
    rows = rows[np.argsort(-gain[rows] / cost[rows], kind="stable")]
    chosen[rows] = _best_of_ranked(cost[rows], gain[rows], budget)
    return chosen


def first_that_fit(cost: Floats, budget: float) -> Bools:
    """Takes the works in their order, and passes over those that the money left cannot buy."""
    chosen = np.zeros(len(cost), bool)
    for row, price in enumerate(cost.tolist()):
        if price <= budget:
            chosen[row], budget = True, budget - price
    return chosen


def _best_of_ranked(cost: Floats, gain: Floats, budget: float) -> Bools:
    greedy = first_that_fit(cost, budget)
    if greedy.all():
        return greedy
    # Money is worth what the first work that does not fit gains by it. A work whose surplus at that
    # rate is beyond the greedy set's distance from the bound is settled (Dembo and Hammer).
    edge = int(greedy.argmin())
    rate = gain[edge] / cost[edge]
    surplus = gain - rate * cost
    gap = surplus[:edge].sum() + rate * budget - gain[greedy].sum()
    nearest = np.lexsort((np.abs(np.arange(len(cost)) - edge), np.abs(surplus)))[:MOST_IN_DOUBT]
    doubt = np.sort(nearest[np.abs(surplus[nearest]) <= gap + 1e-9 * rate * budget])
    chosen = np.arange(len(cost)) < edge
    chosen[doubt] = False
    chosen[doubt] = _best_by_dominance(cost[doubt], gain[doubt], budget - cost[chosen].sum())
    return chosen if gain[chosen].sum() > gain[greedy].sum() else greedy


def _best_by_dominance(cost: Floats, gain: Floats, budget: float) -> Bools:
    """Adds one work at a time, and keeps the sets that no cheaper set matches in gain."""
    all_cost, all_gain = np.append(0, cost.cumsum()), np.append(0, gain.cumsum())
    spent, gained, steps = np.zeros(1), np.zeros(1), []
    for row in range(len(cost)):
        count = len(spent)
        spent, gained = np.append(spent, spent + cost[row]), np.append(gained, gained + gain[row])
        kept = np.lexsort((-gained, spent))
        kept = kept[spent[kept] <= budget]
        kept = kept[np.append(True, gained[kept][1:] > np.maximum.accumulate(gained[kept])[:-1])]
        if len(kept) > MOST_SETS:
            rest = np.interp(all_cost[row + 1] + budget - spent[kept], all_cost, all_gain)
            kept = kept[np.argsort(-gained[kept] - rest, kind="stable")[:MOST_SETS]]
        spent, gained = spent[kept], gained[kept]
        steps.append((kept, count))
    chosen, at = np.zeros(len(cost), bool), int(gained.argmax())
    for row, (kept, count) in reversed(list(enumerate(steps))):
        chosen[row], at = divmod(kept[at], count)
    return chosen
