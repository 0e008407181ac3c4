"""Teaches numba the processor's vectors, so that a kernel reads like the code for one network.

`Lanes` is a number for each of `WIDTH` variations and `Mask` a truth for each. They take Python's
operators, and mix with plain numbers. A `Column` is an array of either, with no bounds checks;
`column[index, lane]` is one lane's plain value.
No operation mixes lanes, which is why a variation's result never depends on its batch-mates.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.types import unliteral

from ...runtime.compiling.dispatch import Part

WIDTH = 8

Lanes = Any
Mask = Any
Column = Any
Function = TypeVar("Function", bound=Callable[..., Any])

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
TRUTHS = ir.VectorType(ir.IntType(1), WIDTH)
PACKED_TRUTHS = ir.IntType(WIDTH)
# As AVX2 holds them in a register. Unpacking eight bits took it thirty instructions.
STORED_TRUTHS = ir.VectorType(ir.IntType(16), WIDTH)


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """numba's, typed for the callers, who do not pass the first argument."""
    return extending.intrinsic(function)


def step(function: Function) -> Function:
    """A part of a kernel, pasted into its callers. It allocates nothing; Python cannot call it."""
    options: Any = {
        "forceinline": True,
        "fastmath": {"contract"},  # no reordering: the bit tricks in `powers` need exact rounding
        "error_model": "numpy",
        "_nrt": False,  # counting references to arrays would cost more than a small network's solve
    }
    return cast(Function, Part(function, options))


class _Vector(types.Type):
    """A numba type that is one LLVM value."""

    def __init__(self, name: str) -> None:
        super().__init__(f"qaudal.{name}")


lanes, mask = _Vector("lanes"), _Vector("mask")
lanes_column, mask_column = _Vector("lanes_column"), _Vector("mask_column")
_LLVM = {
    lanes: DOUBLES,
    mask: TRUTHS,
    lanes_column: DOUBLES.as_pointer(),
    mask_column: STORED_TRUTHS.as_pointer(),
}


@extending.register_model(_Vector)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _LLVM[kind])


@extending.unbox(_Vector)
def _column_at(kind: _Vector, address: Any, call: Any) -> Any:
    """Python passes a column as the address of an array, which it must keep alive."""
    pointer = call.pyapi.long_as_voidptr(address)
    return extending.NativeValue(call.builder.bitcast(pointer, _LLVM[kind]))


@intrinsic
def short_loop(typing: Any) -> Any:
    """Marks a loop of one or two turns. LLVM would unroll it eightfold, but not around assembly."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.none(), emit


def widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """An LLVM vector as it is, or a plain number or truth copied into every lane."""
    if isinstance(kind, _Vector):
        return value
    plain, vector = (
        (types.boolean, TRUTHS) if isinstance(kind, types.Boolean) else (types.float64, DOUBLES)
    )
    value = context.cast(builder, value, kind, plain)
    first = builder.insert_element(vector(ir.Undefined), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _define(function: Any, operands: list[tuple[Any, ...]], result: Any, emit: Any) -> None:
    """Make `function` on each tuple of operand types compile to `emit(builder, *vectors)`."""

    def type_of(*given: Any) -> Any:
        plain = tuple(types.Number if isinstance(kind, types.Number) else kind for kind in given)
        return result if plain in operands else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(widened(context, builder, *pair) for pair in pairs))

    # numba reads the number of arguments from the typer's own signature.
    typers = (lambda a: type_of(a), lambda a, b: type_of(a, b), lambda a, b, c: type_of(a, b, c))
    extending.type_callable(function)(lambda context: typers[len(operands[0]) - 1])
    for kinds in operands:
        extending.lower_builtin(function, *kinds)(lower)


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(DOUBLES, [DOUBLES])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, [value])

    return emit


def _comparison(symbol: str) -> Any:
    """As in Python, NaN is unequal to everything and fails every other comparison."""
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, left, right: compare(builder, symbol, left, right)


def _only_in_kernels(*values: Any) -> Any:
    raise NotImplementedError


def where(condition: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return _only_in_kernels(condition, chosen, otherwise)


def some(condition: Mask) -> bool:
    """Whether it holds in any lane. Branch on it only to skip work that would change nothing."""
    return _only_in_kernels(condition)


def every_lane(value: float | bool) -> Any:
    """A number as `Lanes`, or a truth as a `Mask`."""
    return _only_in_kernels(value)


def sqrt(value: Lanes) -> Lanes:
    return _only_in_kernels(value)


def _define_operations() -> None:
    numbers = [(lanes, lanes), (lanes, types.Number), (types.Number, lanes)]
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for variant in (name, f"i{name}"):
            _define(getattr(operator, variant), numbers, lanes, getattr(ir.IRBuilder, code))
    for name, code in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
        _define(getattr(operator, name), [(mask, mask)], mask, getattr(ir.IRBuilder, code))
    symbols = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
    for name, symbol in symbols.items():
        _define(getattr(operator, name), numbers, mask, _comparison(symbol))
    _define(operator.xor, [(mask, mask)], mask, ir.IRBuilder.xor)
    _define(operator.invert, [(mask,)], mask, lambda b, a: b.xor(a, TRUTHS([1] * WIDTH)))
    _define(operator.neg, [(lanes,)], lanes, ir.IRBuilder.fneg)
    _define(abs, [(lanes,)], lanes, _llvm_function("fabs"))
    _define(sqrt, [(lanes,)], lanes, _llvm_function("sqrt"))
    choices = [(mask, *pair) for pair in (*numbers, (types.Number, types.Number))]
    _define(where, choices, lanes, ir.IRBuilder.select)
    _define(every_lane, [(types.Number,)], lanes, lambda builder, value: value)
    _define(every_lane, [(types.boolean,)], mask, lambda builder, value: value)
    _define(
        some,
        [(mask,)],
        types.boolean,
        lambda b, a: b.icmp_unsigned("!=", b.bitcast(a, PACKED_TRUTHS), PACKED_TRUTHS(0)),
    )


def _define_indexing(column: _Vector, item: _Vector, plain: Any) -> None:
    def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, indices = [signature.args[1]], [values[1]]
        if isinstance(kinds[0], types.BaseTuple):
            kinds, indices = signature.args[1], cgutils.unpack_tuple(builder, values[1])
        pairs = zip(indices, kinds, strict=True)
        index, *lane = (context.cast(builder, *pair, types.intp) for pair in pairs)
        place = builder.gep(values[0], [index])
        if not lane:
            return place
        return builder.gep(builder.bitcast(place, _LLVM[column].pointee.element.as_pointer()), lane)

    def held(array: Any, index: Any) -> Any:
        if array != column:
            return None
        return plain if isinstance(index, types.BaseTuple) else item

    @extending.type_callable(operator.getitem)
    def type_read(context: Any) -> Any:
        return held

    @extending.type_callable(operator.setitem)
    def type_write(context: Any) -> Any:
        return lambda array, at, value: types.none if unliteral(value) == held(array, at) else None

    @extending.lower_builtin(operator.getitem, column, types.Integer)
    @extending.lower_builtin(operator.getitem, column, types.BaseTuple)
    def read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.load(address(context, builder, signature, values))
        return builder.icmp_signed("<", stored, stored.type(None)) if item is mask else stored

    @extending.lower_builtin(operator.setitem, column, types.Integer, item)
    @extending.lower_builtin(operator.setitem, column, types.BaseTuple, plain)
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = address(context, builder, signature, values)
        kind = STORED_TRUTHS if signature.args[2] == item else STORED_TRUTHS.element
        builder.store(builder.sext(values[2], kind) if item is mask else values[2], place)
        return context.get_dummy_value()


_define_operations()
_define_indexing(lanes_column, lanes, types.float64)
_define_indexing(mask_column, mask, types.boolean)


@step
def at_least(value: Lanes, floor: Lanes) -> Lanes:
    """NaN stays NaN."""
    return where(value < floor, floor, value)


@step
def at_most(value: Lanes, ceiling: Lanes) -> Lanes:
    return where(value > ceiling, ceiling, value)
