"""Proposes each chain's next design by annealing on estimates, thousands of moves to a solve."""

from typing import Any, NamedTuple

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....runtime.jit import inlined, kernel
from ..random_numbers import below, uniform
from .conduits import Conduits
from .estimate import Point, estimate
from .laplacian import Order, factorise, solve_many
from .tangent import FAR, Tangent

CHOICES = 4  # the present option, one down, one up, and any other
PROBES = 8


class WalkTables(NamedTuple):
    """What every walk on one problem shares."""

    order: Order
    conduits: Conduits
    sequence: Ints  # decisions, neighbours near one another
    nodes_of: Ints  # (2, links)
    speeds: Floats  # (cases, 2, links, options)
    options: Ints  # (decisions,) how many
    window: int  # how many decisions one walk may change
    watchers: int  # how many limits it keeps track of
    moves: int


@kernel
def walk(
    tables: WalkTables,
    cost: Floats,
    designs: Ints,
    tangent: Tangent,
    penalty: Floats,
    misses: Floats,
    temperature: float,
    most_changes: Floats,
    record: Floats,
    stream: Ints,
) -> Ints:
    """`tangent`, `penalty` and `misses` have the load cases as their first axis.

    A walk that finds a feasible design `record[row]` cheaper than its start returns that one.
    """
    order, cases, size = tables.order, len(penalty), tables.window
    moved = designs.copy()
    factors = np.empty((cases, len(order.row)))
    effect = np.empty((size, CHOICES, tables.watchers), np.float32)
    slack, weight = np.empty(tables.watchers, np.float32), np.empty(tables.watchers, np.float32)
    options, price = np.empty((size, CHOICES), np.int64), np.empty((size, CHOICES))
    risk = np.empty((cases, penalty.shape[2]))
    for row in range(len(designs)):
        begin = below(stream, len(tables.sequence) + size) - size
        begin = min(max(begin, 0), len(tables.sequence) - size)
        decisions = tables.sequence[begin : begin + size]
        _draw_options(tables.options, cost, designs[row], decisions, options, price, stream)
        for case in range(cases):
            factorise(
                order, tangent.conductance[case, row], tangent.ground[case, row], factors[case]
            )
            _risks(tables, tangent, case, row, misses[case, row], risk[case])
            if size < len(tables.sequence):
                _localise(tables, tangent, case, row, decisions, factors[case], risk[case], stream)
        level = _level(risk.reshape(-1), tables.watchers)
        effect[:] = 0.0
        slack[:] = 0.0
        weight[:] = 0.0
        column = 0
        for case in range(cases):
            watched, count = np.empty(tables.watchers - column, np.int64), 0
            for gauge in range(risk.shape[1]):
                if risk[case, gauge] <= level and count < len(watched):
                    watched[count] = gauge
                    slack[column + count] = tangent.slack[case, row, gauge]
                    weight[column + count] = penalty[case, row, gauge]
                    count += 1
            if count:
                point = Point(
                    tangent.conductance[case, row],
                    tangent.loss[case, row],
                    tangent.flow[case, row],
                    tangent.slack[case, row],
                    tangent.gain[case, row],
                    penalty[case, row],
                    tables.speeds[case],
                    factors[case],
                )
                estimate(
                    order,
                    tables.conduits,
                    point,
                    watched[:count],
                    decisions,
                    options,
                    column,
                    effect,
                    price,
                )
                column += count
        chosen = _anneal(
            effect,
            price,
            slack,
            weight,
            temperature,
            tables.moves,
            most_changes[row],
            record[row],
            stream,
        )
        for number in range(size):
            moved[row, decisions[number]] = options[number, chosen[number]]
    return moved


@kernel
def _draw_options(
    count: Ints,
    cost: Floats,
    design: Ints,
    decisions: Ints,
    options: Ints,
    price: Floats,
    stream: Ints,
) -> None:
    for number in range(len(decisions)):
        decision = decisions[number]
        present = design[decision]
        other = present + (2 * below(stream, 2) - 1) * 2
        if below(stream, 3) == 0:
            other = below(stream, count[decision])
        other = other if abs(other - present) > 1 else -1
        for choice, option in enumerate((present, present - 1, present + 1, other)):
            exists = 0 <= option < count[decision]
            options[number, choice] = option if exists else -1
            price[number, choice] = cost[decision, option] if exists else np.inf


@kernel
def _risks(
    tables: WalkTables, tangent: Tangent, case: int, row: int, misses: Floats, risk: Floats
) -> None:
    """Lower for the gauges that most need watching."""
    slack, flow = tangent.slack[case, row], tangent.flow[case, row]
    for gauge in range(len(risk)):
        risk[gauge] = slack[gauge]
    for link in range(len(flow)):
        upper, lower = tables.nodes_of[0, link], tables.nodes_of[1, link]
        if flow[link] < 0:
            upper, lower = lower, upper
        # A node that feeds a tighter one seldom fails first.
        if slack[lower] < slack[upper] < FAR:
            risk[upper] = (
                slack[upper] + 3 * abs(slack[upper] - slack[lower]) + 2 * max(slack[upper], 0)
            )
    for gauge in range(len(risk)):
        if 0 < risk[gauge] < FAR:
            risk[gauge] /= 1 + misses[gauge]


@kernel
def _localise(
    tables: WalkTables,
    tangent: Tangent,
    case: int,
    row: int,
    decisions: Ints,
    factor: Floats,
    risk: Floats,
    stream: Ints,
) -> None:
    """Measure each slack against how much random changes to these decisions would move it."""
    order, conduits, nodes = tables.order, tables.conduits, len(tables.order.place)
    response = np.zeros((nodes, PROBES), np.float32)
    for decision in decisions:
        link = conduits.link[conduits.first[decision]]
        for probe in range(PROBES):
            push = tangent.flow[case, row, link] * (uniform(stream) - 0.5)
            response[order.ends[0, link], probe] += push
            response[order.ends[1, link], probe] -= push
    solve_many(order, factor, response)
    for gauge in range(len(risk)):
        if risk[gauge] < FAR:
            moves = 1e-9
            for probe in range(PROBES):
                if gauge < nodes:
                    moves += abs(response[order.place[gauge], probe])
                else:
                    link = gauge - nodes
                    loss = (
                        response[order.ends[0, link], probe] - response[order.ends[1, link], probe]
                    )
                    moves += abs(loss * tangent.conductance[case, row, link])
            moves *= abs(tangent.gain[case, row, gauge])
            risk[gauge] = min(
                risk[gauge] * moves if risk[gauge] < 0 else (risk[gauge] + 0.01) / moves, FAR / 2
            )


@kernel
def _level(risk: Floats, most: int) -> float:
    """The highest level that at most `most` risks lie under, by bisection on a log scale."""
    low, high = -np.arcsinh(1e3 * FAR), np.arcsinh(1e3 * FAR * 0.9)
    for _ in range(14):
        middle = (low + high) / 2
        level, count = np.sinh(middle) / 1e3, 0
        for value in risk:
            count += value <= level
        low, high = (middle, high) if count <= most else (low, middle)
    return np.sinh(low) / 1e3


@inlined
def _draw_choice(present: int, stream: Ints) -> int:
    draw = below(stream, 8)
    choice = 1 if draw < 4 else 2 if draw < 7 else 3
    return choice if present == 0 else 0


@kernel
def _anneal(
    effect: Any,
    price: Floats,
    slack: Any,
    weight: Any,
    temperature: float,
    moves: int,
    most_changes: float,
    record: float,
    stream: Ints,
) -> Ints:
    """Metropolis moves of one decision, or of one down and a neighbour up."""
    size, width = len(effect), len(slack)
    chosen, best = np.zeros(size, np.int64), np.zeros(size, np.int64)
    zero, spent, changes, found = np.float32(0), 0.0, 0, False
    owed = zero
    for number in range(width):
        owed -= weight[number] * min(slack[number], zero)
    reach = np.log(size + 1.0)
    for _ in range(moves):
        one = below(stream, size)
        was = chosen[one]
        now = _draw_choice(was, stream)
        added = price[one, now] - price[one, was]
        if added == np.inf:
            continue
        two, two_was, two_now = one, 0, 0
        if added < 0 and below(stream, 4):
            two = one + int(np.exp(reach * uniform(stream))) * (2 * below(stream, 2) - 1)
            two += size if two < 0 else -size if two >= size else 0
            two_was = chosen[two]
            two_now = 2 if two_was == 0 else 0
            added += price[two, two_now] - price[two, two_was]
            if two == one:
                continue
        changed = changes + (now > 0) - (was > 0) + (two_now > 0) - (two_was > 0)
        if added - owed > 12 * temperature or changed > most_changes:
            continue
        owing = zero
        for number in range(width):
            value = slack[number] + effect[one, now, number] - effect[one, was, number]
            value += effect[two, two_now, number] - effect[two, two_was, number]
            owing -= weight[number] * min(value, zero)
        rise = added + owing - owed
        if rise > 12 * temperature or (rise > 0 and uniform(stream) > np.exp(-rise / temperature)):
            continue
        for number in range(width):
            slack[number] += effect[one, now, number] - effect[one, was, number]
            slack[number] += effect[two, two_now, number] - effect[two, two_was, number]
        chosen[two] = two_now
        chosen[one] = now
        spent, owed, changes = spent + added, owing, changed
        if owed == 0 and spent < -record:
            record, found = -spent, True
            for number in range(size):
                best[number] = chosen[number]
    return best if found else chosen
