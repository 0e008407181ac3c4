"""Which junctions have a path to a source, found on the graph."""

from .lanes import Mask, every_lane, some, step, where
from .layout import Layout
from .state import State


@step
def flood(net: Layout, state: State, settled: bool) -> None:
    """Spread `supplied` from the sources. A node is queued again when more lanes reach it."""
    queue, taken, added = state.queue, 0, 0
    for node in range(len(net.nodes)):
        state.supplied[node] = state.queued[node] = every_lane(node >= net.junctions)
    for node in range(net.junctions, len(net.nodes)):
        queue[added] = node
        added += 1
    while taken != added:
        here = queue[taken]
        taken = taken + 1 if taken < len(net.nodes) else 0
        arrived = state.queued[here]
        state.queued[here] = every_lane(False)
        for index in range(net.first_neighbour[here], net.first_neighbour[here + 1]):
            there, link = net.neighbours[index].node, net.neighbours[index].link
            gained = arrived & state.usable[link] & ~state.supplied[there]
            if settled:
                gained &= ~state.shut[link]
            if some(gained):
                state.supplied[there] |= gained
                if not some(state.queued[there]):
                    queue[added] = there
                    added = added + 1 if added < len(net.nodes) else 0
                state.queued[there] |= gained


@step
def cut_off(net: Layout, state: State, settled: bool) -> Mask:
    """Take out what no source reaches. Returns the lanes in which that takes a demand away.

    Until the statuses are `settled`, a link that has shut itself may yet open.
    """
    stopped, relieved = every_lane(not net.connected), every_lane(False)
    for link in range(len(net.links)):
        stopped |= state.shut[link] | ~state.usable[link]
    if not some(stopped):
        for node in range(len(net.nodes)):
            state.supplied[node] = every_lane(True)
        return relieved
    flood(net, state, settled)
    for link in range(len(net.links)):
        record = net.links[link]
        state.usable[link] &= state.supplied[record.start] & state.supplied[record.end]
    for node in range(net.junctions):
        if some(~state.supplied[node]):
            relieved |= ~state.supplied[node] & (state.demand[node] != 0.0)
            state.demand[node] = where(state.supplied[node], state.demand[node], 0.0)
    return relieved


@step
def some_shut(net: Layout, state: State) -> bool:
    shut = every_lane(False)
    for link in range(net.looped_links):
        shut |= state.shut[link]
    return some(shut)
