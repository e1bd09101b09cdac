"""Teaching numba the type `Lanes` and its arithmetic, as an LLVM vector. Kernels use `lanes`."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.registry import cpu_target
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes = Any  # a vector in compiled code, and an array in Python
# What an intrinsic gives numba: its signature, and the function that generates its code.
Typed = tuple[Signature, Callable[..., ir.Value | None]]

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INT64S = ir.VectorType(ir.IntType(64), WIDTH)
INT32S = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, DOUBLES)


LANES = _LanesType()


def vector_of(builder: ir.IRBuilder, values: list[ir.Value]) -> ir.Value:
    vector = ir.Constant(DOUBLES, ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.Constant(ir.IntType(32), lane))
    return vector


def _spread(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    first = vector_of(builder, [number])
    return builder.shuffle_vector(first, first, ir.Constant(INT32S, None))


def _generator(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """numba's form of `emit(builder, *vectors)`. Plain numbers are spread over the lanes."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        vectors = []
        for value, kind in zip(arguments, signature.args, strict=True):
            if kind == LANES:
                vectors.append(value)
            else:
                number = context.cast(builder, value, kind, types.float64)
                vectors.append(_spread(builder, number))
        return emit(builder, *vectors)

    return generate


class Primitive:
    """A numba `intrinsic`, with what does the same in plain Python, where `Lanes` is an array."""

    def __init__(self, in_python: Callable[..., Any], typer: Callable[..., Typed]) -> None:
        self._in_python = in_python
        self._intrinsic = intrinsic(typer)

    @property
    def _numba_type_(self) -> types.Type:
        """What numba asks of a name that compiled code uses."""
        return cpu_target.typing_context.resolve_value_type(self._intrinsic)

    def __call__(self, *arguments: Any) -> Any:
        return self._in_python(*arguments)


def primitive(in_python: Callable[..., Any]) -> Callable[[Callable[..., Typed]], Primitive]:
    """A decorator like `intrinsic`."""
    return partial(Primitive, in_python)


def lanewise(in_python: Callable[..., Lanes], emit: Callable[..., ir.Value]) -> Primitive:
    """From `emit(builder, *vectors)`."""
    generate = _generator(emit)
    typers: dict[int, Callable[..., Typed]] = {
        1: lambda _, a: (LANES(a), generate),
        2: lambda _, a, b: (LANES(a, b), generate),
        4: lambda _, a, b, c, d: (LANES(a, b, c, d), generate),
    }
    return Primitive(in_python, typers[emit.__code__.co_argcount - 1])


def call_llvm(builder: ir.IRBuilder, name: str, vector: ir.Value) -> ir.Value:
    """Calls the LLVM intrinsic of this name."""
    kind = ir.FunctionType(DOUBLES, [DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


def _type_of_arithmetic(a: types.Type, b: types.Type) -> types.Type | None:
    if LANES in (a, b):
        return LANES
    return None


def _define_arithmetic(name: str, instruction: str) -> None:
    """Gives `Lanes` an operator, and its form in place, from an LLVM instruction."""
    generate = _generator(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )
    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        type_callable(function)(lambda _: _type_of_arithmetic)
        for kinds in ((LANES, types.Any), (types.Number, LANES), (types.Boolean, LANES)):
            lower_builtin(function, *kinds)(generate)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_arithmetic(*_names)


def element_address(
    context: BaseContext,
    builder: ir.IRBuilder,
    kinds: Sequence[types.Type],
    values: Sequence[ir.Value],
) -> ir.Value:
    """The address of array[row, column], given those three."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    indices = [context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2)]
    return cgutils.get_item_pointer(context, builder, kinds[0], array, indices)


def row_address(
    context: BaseContext,
    builder: ir.IRBuilder,
    kinds: Sequence[types.Type],
    values: Sequence[ir.Value],
) -> ir.Value:
    """Of a row in a work array. Its width being known saves a multiplication."""
    if kinds[0].dtype != types.float64:
        raise TypeError("A work array holds doubles.")
    rows = builder.bitcast(
        context.make_array(kinds[0])(context, builder, values[0]).data, DOUBLES.as_pointer()
    )
    return builder.gep(rows, [context.cast(builder, values[1], kinds[1], types.intp)])


def require_rows(*arrays: types.Array) -> None:
    if any(array.ndim != 2 or array.layout != "C" for array in arrays):
        raise TypeError("Lanes live in C-contiguous arrays of two dimensions.")
