"""Network resilience of solved designs, and its change with a diameter without another solve.

While flows stay as they are, a new diameter changes the uniformity at its two ends, and the power
lost in its pipe, which the junctions would otherwise have had to spare. So this needs no
matrix, unlike the estimates of pressure in `automatic`; and with random moves, fronts are poorer.
"""

from typing import NamedTuple

import numpy as np

from ...network.model import LinkKind
from ...network.topology.graph import open_links
from ...runtime.arrays import Floats, Ints
from ...runtime.jit import inlined, kernel
from ..methods.random_numbers import below, uniform
from ..problem.capacity import conveyance
from ..problem.problem import Problem

LONGEST_RUN = 12  # decisions that move together
DRAWS_A_STRIDE = 40


class Layout(NamedTuple):
    """The pipes of each node and of each decision, as runs of a list."""

    start: Ints  # (links,) as are the next four
    end: Ints
    dissipates: Floats  # 1, or 0 for a pump
    owner: Ints  # its decision; where it has none, one past the last
    kept_bore: Floats  # zero where there is no open pipe
    node_first: Ints
    node_pipes: Ints
    decision_first: Ints
    decision_pipes: Ints
    bore: Floats  # (decision_pipes, options); zero where not built
    resistance: Floats  # (decisions, options), relative


def layout_of(problem: Problem) -> Layout:
    network, choices = problem.network, problem.choices
    links, effect = network.links, choices.effects["diameter"]
    order = np.argsort(effect.decision, kind="stable")
    decided, decision = effect.target[order], effect.decision[order]

    def by_option(quantity: str, unvaried: Floats) -> Floats:
        table = np.tile(unvaried[:, None], choices.cost.shape[1])
        if quantity in choices.effects:
            table[choices.effects[quantity].target] = choices.effects[quantity].value
        return table[decided]

    built = (by_option("closed", np.zeros(len(links))) == 0) & open_links(network)[decided, None]
    roughness = by_option("roughness", links.roughness)
    carried = np.full(choices.cost.shape, 1e-12)
    np.add.at(
        carried, decision, conveyance(network.headloss, effect.value[order], roughness) * built
    )
    owner = np.full(len(links), len(choices))
    owner[decided] = decision
    pipes = np.flatnonzero(links.is_pipe)
    ends = np.concatenate([links.start[pipes], links.end[pipes]])
    by_node = np.argsort(ends, kind="stable")
    return Layout(
        links.start.copy(),
        links.end.copy(),
        1.0 * (links.kind != LinkKind.PUMP),
        owner,
        np.where(links.is_pipe & open_links(network), np.nan_to_num(links.diameter), 0.0),
        np.searchsorted(ends[by_node], np.arange(len(network.nodes) + 1)),
        np.tile(pipes, 2)[by_node],
        np.searchsorted(decision, np.arange(len(choices) + 1)),
        decided,
        np.ascontiguousarray(effect.value[order] * built),
        carried**-1.9,
    )


@kernel
def measure(
    layout: Layout, designs: Ints, head: Floats, flow: Floats, demand: Floats, needed: Floats
) -> tuple[Floats, Floats, Floats]:
    """Resilience; and as shares of the power that could be spared, what each node has to spare and
    the resilience that each decision's pipes take away."""
    rows, decisions = designs.shape
    resilience = np.empty(rows)
    spare, lost = np.zeros((rows, len(demand))), np.zeros((rows, decisions + 1))
    bore = layout.kept_bore.copy()
    for row in range(rows):
        _lay(layout, designs[row], bore)
        weighted = all_spare = all_lost = 0.0
        for node in range(len(demand)):
            power = demand[node] * (head[row, node] - needed[node])
            if power == power:
                spare[row, node] = power
                all_spare += power
                weighted += power * _uniformity(layout, bore, node)
        for link in range(len(bore)):
            drop = head[row, layout.start[link]] - head[row, layout.end[link]]
            power = layout.dissipates[link] * abs(flow[row, link] * drop)
            if power == power:
                lost[row, layout.owner[link]] += power
                all_lost += power
        share = 1 / max(all_spare + all_lost, 1e-12)
        resilience[row] = weighted * share
        for node in range(len(demand)):
            spare[row, node] *= share
        typical_uniformity = min(max(weighted / max(all_spare, 1e-12), 0.5), 1.0)
        for decision in range(decisions):
            lost[row, decision] *= share * typical_uniformity
    return resilience, spare, lost


@kernel
def propose(
    layout: Layout,
    cost: Floats,
    count: Ints,
    designs: Ints,
    spare: Floats,
    lost: Floats,
    worth: Floats,
    temperature: Floats,
    strides: Ints,
    stream: Ints,
) -> tuple[Ints, Floats]:
    """Anneal each design on the estimate of cost − worth × resilience, until `strides` moves are
    taken; for zero, make one move whatever it says. Returns the designs and their expected rise."""
    moved, rise = designs.copy(), np.zeros(len(designs))
    bore = layout.kept_bore.copy()
    run = np.empty(LONGEST_RUN, np.int64)
    for row in range(len(designs)):
        design, taken = moved[row], 0
        _lay(layout, design, bore)
        # On a loop, flow leaves a pipe that narrows. How much is unknown, so it is drawn.
        give = 0.7 * uniform(stream) ** 2
        for _ in range(DRAWS_A_STRIDE * max(strides[row], 2)):
            decision = below(stream, len(design))
            leaps = 0.03
            if strides[row] == 0 and uniform(stream) < 0.5:
                # The estimate is worst on the mains, which shift the flow between sources.
                leaps = 0.3
                for _ in range(1 << below(stream, 8)):
                    rival = below(stream, len(design))
                    decision = rival if lost[row, rival] > lost[row, decision] else decision
            was = design[decision]
            option = was + (2 * below(stream, 2) - 1) * (1 + (uniform(stream) < 0.2))
            if uniform(stream) < leaps:
                option = below(stream, count[decision])
            # Uniformity holds a run of equal pipes together, so they move together too.
            length, added = 0, 0.0
            wanted = 1 + int(LONGEST_RUN * uniform(stream) ** 4)
            while decision >= 0 and option != was and 0 <= option < count[decision]:
                solved = layout.resistance[decision, designs[row, decision]]
                before = layout.resistance[decision, was] / solved - 1
                after = layout.resistance[decision, option] / solved - 1
                loss = after / (1 + give * after) - before / (1 + give * before)
                gain = _resize(layout, bore, spare[row], decision, option)
                added += cost[decision, option] - cost[decision, was]
                added -= worth[row] * (gain - lost[row, decision] * loss)
                design[decision], run[length] = option, decision
                length += 1
                decision = _next(layout, design, decision, was, stream) if length < wanted else -1
            bar = -temperature[row] * np.log(1 - uniform(stream))
            if length and (added <= bar or strides[row] == 0):
                rise[row] += added if strides[row] else 0.0
                taken += 1
                if taken >= strides[row]:
                    break
            else:
                for place in range(length):
                    design[run[place]] = was
                    _set(layout, bore, run[place], was)
    return moved, rise


@inlined
def _uniformity(layout: Layout, bore: Floats, node: int) -> float:
    total = largest = built = 0.0
    for place in range(layout.node_first[node], layout.node_first[node + 1]):
        size = bore[layout.node_pipes[place]]
        total += size
        built += size > 0
        largest = max(largest, size)
    return total / (built * largest) if built else 1.0


@inlined
def _set(layout: Layout, bore: Floats, decision: int, option: int) -> None:
    for place in range(layout.decision_first[decision], layout.decision_first[decision + 1]):
        bore[layout.decision_pipes[place]] = layout.bore[place, option]


@inlined
def _lay(layout: Layout, design: Ints, bore: Floats) -> None:
    for place in range(len(layout.decision_pipes)):
        pipe = layout.decision_pipes[place]
        bore[pipe] = layout.bore[place, design[layout.owner[pipe]]]


@inlined
def _resize(layout: Layout, bore: Floats, spare: Floats, decision: int, option: int) -> float:
    """Set a decision's bores, and return the resilience gained through uniformity."""
    gain = 0.0
    for place in range(layout.decision_first[decision], layout.decision_first[decision + 1]):
        pipe = layout.decision_pipes[place]
        for sign in (-1.0, 1.0):
            for node in (layout.start[pipe], layout.end[pipe]):
                gain += sign * spare[node] * _uniformity(layout, bore, node)
            bore[pipe] = layout.bore[place, option]
    return gain


@inlined
def _next(layout: Layout, design: Ints, decision: int, option: int, stream: Ints) -> int:
    """A decision beside this one that is at `option`, or -1."""
    found, seen = -1, 0
    if layout.decision_first[decision] < layout.decision_first[decision + 1]:
        pipe = layout.decision_pipes[layout.decision_first[decision]]
        for node in (layout.start[pipe], layout.end[pipe]):
            for place in range(layout.node_first[node], layout.node_first[node + 1]):
                other = layout.owner[layout.node_pipes[place]]
                if other < len(design) and design[other] == option:
                    seen += 1
                    if below(stream, seen) == 0:
                        found = other
    return found
