"""Moves values between a batch's arrays, which have a row for each variation, and lanes."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ...runtime.arrays import Bools, Floats
from .lanes import DOUBLES, TRUTHS, WIDTH, every_lane, intrinsic, lanes, mask, step


class Given(NamedTuple):
    """A `Batch` with nothing left out. An array of one row stands for every variation."""

    diameter: Floats
    roughness: Floats
    closed: Bools
    setting: Floats
    demand: Floats
    head: Floats
    start_flow: Floats


class Found(NamedTuple):
    """A `Solution` being written."""

    head: Floats
    flow: Floats
    delivered: Floats
    converged: Bools  # (size, 1)


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Where each lane's value is. Lanes past the last row repeat it."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    rows, columns = cgutils.unpack_tuple(builder, array.shape)
    last = builder.sub(rows, rows.type(1))
    addresses = []
    for lane in range(WIDTH):
        row = builder.add(values[1], rows.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        start = builder.gep(array.data, [builder.mul(row, columns)])
        addresses.append(builder.gep(start, [values[2]]))
    return addresses


@intrinsic
def _gather(typing: Any, array: Any, first: Any, column: Any) -> Any:
    truths = array.dtype == types.boolean

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = (TRUTHS if truths else DOUBLES)(ir.Undefined)
        for lane, address in enumerate(_addresses(context, builder, signature, values)):
            value = context.unpack_value(builder, array.dtype, address)
            vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
        return vector

    return (mask if truths else lanes)(array, types.intp, types.intp), emit


@intrinsic
def write(typing: Any, array: Any, first: Any, column: Any, vector: Any) -> Any:
    """Store lanes, or a mask, in a column of the rows from `first` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for lane, address in enumerate(_addresses(context, builder, signature, values)):
            value = builder.extract_element(values[3], cgutils.int32_t(lane))
            context.pack_value(builder, array.dtype, value, address)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, vector), emit


@step
def read(array: Floats | Bools, first: int, column: int) -> Any:
    """A column of the rows from `first` on, as lanes or as a mask."""
    if len(array) == 1:
        return every_lane(array[0, column])
    return _gather(array, first, column)
