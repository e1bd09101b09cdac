"""Teaching numba the type `Lanes` and its arithmetic, as an LLVM vector. Kernels use `lanes`."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

Lanes = Any  # exists only inside compiled code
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


def lanewise(emit: Callable[..., ir.Value]) -> Callable[..., Lanes]:
    """An intrinsic from `emit(builder, *vectors)`. Plain numbers are spread over the lanes."""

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
                vectors.append(vector_of(builder, [number] * WIDTH))
        return emit(builder, *vectors)

    typers = {
        1: lambda _, a: (LANES(a), generate),
        2: lambda _, a, b: (LANES(a, b), generate),
        4: lambda _, a, b, c, d: (LANES(a, b, c, d), generate),
    }
    return intrinsic(typers[emit.__code__.co_argcount - 1])


def call_llvm(builder: ir.IRBuilder, name: str, vector: ir.Value) -> ir.Value:
    """Calls the LLVM intrinsic of this name."""
    kind = ir.FunctionType(DOUBLES, [DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


def _overload_arithmetic(name: str, instruction: str) -> None:
    """Gives `Lanes` an operator, and its form in place, from an LLVM instruction."""
    apply = lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def implementation(a: types.Type, b: types.Type) -> Callable | None:
        if LANES not in (a, b):
            return None

        # numba wants the same parameters here as above, annotations included.
        def operate(a: types.Type, b: types.Type) -> Lanes:
            return apply(a, b)

        return operate

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(function, jit_options={"forceinline": True})(implementation)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _overload_arithmetic(*_names)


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
