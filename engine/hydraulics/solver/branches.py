"""Branches need no iteration: flows follow from the demands, and heads from the flows."""

from .lanes import step, where
from .layout import Layout
from .pipes import find_slopes, pipe_loss
from .state import State


@step
def load_branches(net: Layout, state: State) -> None:
    """Carry the demands from the leaves to the loops."""
    for link in range(net.looped_links, len(net.links)):
        tip = net.looped_junctions + link - net.looped_links
        start, end = net.links[link].start, net.links[link].end
        load = where(state.usable[link], state.demand[tip], 0.0)
        state.flow[link] = load if end == tip else -load
        state.demand[start if end == tip else end] += load


@step
def descend_branches(net: Layout, state: State) -> None:
    """Carry the heads from the loops to the leaves."""
    find_slopes(net, state, net.looped_links, len(net.links))
    for link in range(len(net.links) - 1, net.looped_links - 1, -1):
        tip = net.looped_junctions + link - net.looped_links
        start, end = net.links[link].start, net.links[link].end
        loss = pipe_loss(net, state, link)[0]
        state.head[tip] = state.head[start] - loss if end == tip else state.head[end] + loss
