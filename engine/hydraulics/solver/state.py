"""One thread's working memory, in the layout's numbering."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ...network.model import Headloss
from ...runtime.arrays import Floats, Ints
from .lanes import WIDTH, Column, lanes_column, mask_column
from .layout import FORMULAS, Layout

Masks = Column
VECTOR_BYTES = 8 * WIDTH


class State(NamedTuple):
    # For each link. Its linear model is: flow = trial + conductance × the change in its head drop.
    flow: Column
    trial: Column
    conductance: Column
    diameter: Column  # with the roughness, what the coefficients below were worked out for
    roughness: Column
    resistance: Column
    minor: Column  # minor loss over flow squared
    reynolds: Column  # Darcy-Weisbach: the Reynolds number over the flow
    relative_roughness: Column  # Darcy-Weisbach: roughness over 3.7 diameters
    setting: Column  # pumps and valves only, counted from the first of them
    # For each node.
    head: Column
    demand: Column  # with that of the branches that hang from it
    excess: Column  # inflow less outflow at the trial flows; then the change in head that mends it
    delivered: Column
    delivered_trial: Column
    delivered_conductance: Column
    # For each emitter.
    emitted: Column
    emitted_trial: Column
    emitted_conductance: Column
    # The matrix, as conductances between junctions. The two are one array when it is symmetric.
    lower: Column
    upper: Column
    # For each link.
    forward: Masks  # water may pass from start to end
    backward: Masks
    usable: Masks  # neither closed nor cut off
    shut: Masks  # by itself, against the flow
    active: Masks  # a valve that is throttling to its setting
    # For each node.
    supplied: Masks
    queued: Masks
    queue: Ints


_MASKS = ("forward", "backward", "usable", "shut", "active", "supplied", "queued")
_KINDS = dict.fromkeys(_MASKS, mask_column) | {"queue": types.uint32[::1]}
STATE_TYPE = types.NamedTuple([_KINDS.get(name, lanes_column) for name in State._fields], State)


def new_state(net: Layout) -> tuple[State, dict[str, Any]]:
    """The columns' addresses, and the arrays behind them, to be kept for as long."""
    links, nodes = len(net.links), len(net.nodes)
    entries = len(net.pattern.row) + net.looped_junctions + 1
    darcy = FORMULAS[net.formula] is Headloss.DARCY_WEISBACH
    lengths = {
        ("flow", "trial", "conductance", "diameter", "roughness", "resistance", "minor"): links,
        ("reynolds", "relative_roughness"): links * darcy,
        ("setting",): net.looped_links - net.looped_pipes,
        ("head", "demand", "excess"): nodes,
        ("delivered", "delivered_trial", "delivered_conductance"): nodes * net.pressure_driven,
        ("emitted", "emitted_trial", "emitted_conductance"): len(net.emitters),
        ("lower",): entries,
        ("upper",): entries * net.regulated,
    }
    arrays: dict[str, Any] = {name: new_masks(max(links, nodes)) for name in _MASKS}
    arrays |= {name: new_column(length) for names, length in lengths.items() for name in names}
    arrays["diameter"][:] = np.nan  # unlike any, so that the first block sizes every link
    columns = {name: array.ctypes.data for name, array in arrays.items()}
    columns["upper"] = columns["upper" if net.regulated else "lower"]
    return State(**columns, queue=np.zeros(nodes + 1, np.uint32)), arrays


def new_column(length: int) -> Floats:
    """Zeros, (length, WIDTH). The processor wants a vector to start at a multiple of its size."""
    memory = np.zeros((length + 1) * WIDTH)
    skipped = -memory.ctypes.data % VECTOR_BYTES // memory.itemsize
    return memory[skipped : skipped + length * WIDTH].reshape(length, WIDTH)


def new_masks(length: int) -> Ints:
    """The same for masks, which hold -1 for true. Four take the room of one vector."""
    return new_column(length // 4 + 1).view(np.int16).reshape(-1, WIDTH)[:length]
