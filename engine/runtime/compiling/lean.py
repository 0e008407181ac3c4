"""numba's compiler, less the work that the kernels do not need. It takes half the time.

This leans on numba's internals. If a version of numba refuses it, `dispatch` does without it.
"""

import operator
from typing import Any, ClassVar
from uuid import uuid4

from llvmlite.ir import VectorType
from numba import extending, types
from numba.core import cgutils, codegen, compiler, ir, lowering, typed_passes, untyped_passes
from numba.core.compiler_machinery import register_pass
from numba.np import arrayobj

# They fuse expressions on whole arrays, and paste nested functions. Kernels have neither.
_NOT_NEEDED = typed_passes.NopythonRewrites, untyped_passes.InlineClosureLikes
_ARITHMETIC = {
    *(operator.add, operator.sub, operator.mul, operator.truediv),
    *(operator.iadd, operator.isub, operator.imul, operator.itruediv),
    *(operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
    *(operator.and_, operator.or_, operator.iand, operator.ior),
}
# Their types depend on their arguments' alone, and not on the caller's flags.
_REMEMBERED = _ARITHMETIC | {
    *(operator.getitem, operator.floordiv, operator.mod, operator.neg, operator.invert),
    *(range, len, "getiter", "iternext", "pair_first", "pair_second"),
}


def passed_as(kind: Any) -> Any:
    """An argument's type between kernels. numba would compile again for each constant or index."""
    if isinstance(kind, types.NamedTuple):
        return _Whole(kind)
    return types.int64 if kind == types.uint32 else types.unliteral(kind)


class _Whole(types.NamedTuple):
    """A named tuple as one argument. numba would pass the five or more parts of each array."""

    def __init__(self, kind: Any) -> None:
        super().__init__(kind.types, kind.instance_class)


@extending.register_model(_Whole)
class _WholeModel(extending.models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@extending.lower_cast(types.NamedTuple, _Whole)
def _as_whole(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return value


class _Lower(lowering.Lower):
    """Writes less for LLVM to optimise away.

    A variable that only ever names an array or tuple among the arguments is borrowed: the caller
    keeps it alive, so it needs no copy on the stack and no count of references.
    """

    def init(self) -> None:
        super().init()
        self._borrowed: dict[str, tuple[int, ...]] = {}  # the argument, then fields within it
        assigned: dict[str, list[Any]] = {}
        for block in self.blocks.values():
            for statement in block.find_insts(ir.Assign):
                assigned.setdefault(statement.target.name, []).append(statement.value)
        for name, (value, *others) in assigned.items():
            if not others and (path := self._in_arguments(value, self.typeof(name))):
                self._borrowed[name] = path

    def _in_arguments(self, value: Any, kind: Any) -> tuple[int, ...]:
        if not isinstance(kind, (types.Array, types.BaseNamedTuple)):
            return ()
        if isinstance(value, ir.Arg):
            return (value.index,) if self.fndesc.argtypes[value.index] == kind else ()
        # Borrowing these too makes LLVM add in another order, which changes a seed's design.
        if isinstance(kind, types.Array) and not isinstance(self.library, _PartLibrary):
            return ()
        if isinstance(value, ir.Var):
            return self._borrowed.get(value.name, ()) if self.typeof(value.name) == kind else ()
        if isinstance(value, ir.Expr) and value.op == "getattr":
            whole, path = self.typeof(value.value.name), self._borrowed.get(value.value.name)
            if path and value.attr in getattr(whole, "fields", ()):
                field = whole.fields.index(value.attr)
                return (*path, field) if whole[field] == kind else ()
        return ()

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.Assign) and inst.target.name in self._borrowed:
            return
        if isinstance(inst, ir.Del) and inst.value in self._borrowed:
            return
        super().lower_inst(inst)

    def loadvar(self, name: str) -> Any:
        if name not in self._borrowed:
            return super().loadvar(name)
        argument, *fields = self._borrowed[name]
        value = self.fnargs[argument]
        return self.builder.extract_value(value, fields) if fields else value

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba would look the operator up again, in case a constant has a faster way."""
        signature = self.fndesc.calltypes[expr]
        if op not in _ARITHMETIC or not all(map(self._is_number, signature.args)):
            return super().lower_binop(resty, expr, op)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(op, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, resty)

    def _is_number(self, kind: Any) -> bool:
        """Or a vector of them, as the solver's lanes are."""
        llvm = self.context.get_value_type(kind)
        return kind in types.number_domain or isinstance(llvm, VectorType)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        address = self._element(value, index)
        if address is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        item = arrayobj.load_item(self.context, self.builder, self.typeof(value.name), address)
        return self.context.cast(self.builder, item, signature.return_type, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        address, kind = self._element(target, index), self.typeof(target.name)
        if address is None:
            return super().lower_setitem(target, index, value, signature)
        item = self._cast_var(value, kind.dtype)
        return arrayobj.store_item(self.context, self.builder, kind, item, address)

    def _element(self, array: Any, index: Any) -> Any:
        """The address of one element of a contiguous array. None for any other indexing."""
        context, builder = self.context, self.builder
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        several = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if several else [index_kind]
        if type(kind) is not types.Array or kind.layout != "C" or context.enable_boundscheck:
            return None
        if len(kinds) != kind.ndim or not all(isinstance(one, types.Integer) for one in kinds):
            return None
        model, value = context.data_model_manager[kind], self.loadvar(array.name)
        shape = cgutils.unpack_tuple(builder, model.get(builder, value, "shape"))
        given, indices = self.loadvar(index.name), []
        for axis, one in enumerate(kinds):
            at = builder.extract_value(given, axis) if several else given
            at = context.cast(builder, at, one, types.intp)
            if one.signed:
                from_end = builder.icmp_signed("<", at, at.type(0))
                at = builder.select(from_end, builder.add(at, shape[axis]), at)
            indices.append(at)
        data = model.get(builder, value, "data")
        return cgutils.get_item_pointer2(context, builder, data, shape, None, "C", indices)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """numba also builds its passes for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _PartLibrary(_Library):
    """Callers link a part's LLVM code and optimise it there, so it needs no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = f"qaudal_{uuid4().hex}"  # numba refuses a name twice, and QGIS reloads plugins
    lowering_class = _Lower

    def run_pass(self, state: Any) -> bool:
        is_part = state.flags.no_compile = state.flags.no_cpython_wrapper
        library = _PartLibrary if is_part else _Library
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if is_part:  # callers look a function up by its entry point
            state.cr = state.cr._replace(cfunc=object())
            state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [state.library])
        return True


class _Inherited(compiler.Flags):
    __hash__, __eq__ = object.__hash__, object.__eq__


_inherited: dict[object, _Inherited] = {}


class _Flags(compiler.Flags):
    def copy(self) -> Any:
        """numba keeps its own functions, such as `min`, by this copy, and is slow to compare two.

        With one copy for the flags that those functions inherit, the kernels also share them.
        """
        fastmath: Any = self.fastmath
        key = self.nrt, frozenset(fastmath.flags), self.error_model, self.forceinline
        return _inherited.setdefault(key, _Inherited(self))


class _Typing:
    """Remembers the operators' types, which numba works out at each use, in round after round."""

    known: ClassVar[dict[object, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        name = getattr(function, "typing_key", function)
        if kws or name not in _REMEMBERED:
            return self._context.resolve_function_type(function, args, kws)
        if (key := (function, *args)) not in self.known:
            self.known[key] = self._context.resolve_function_type(function, args, kws)
        return self.known[key]


class Compiler(compiler.CompilerBase):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags = _Flags(self.state.flags)
        self.state.typingctx = _Typing(self.state.typingctx)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if stage is typed_passes.NativeLowering else stage, text)
            for stage, text in pipeline.passes
            if stage not in _NOT_NEEDED
        ]
        pipeline.finalize()
        return [pipeline]
