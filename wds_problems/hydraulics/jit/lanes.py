"""`Lanes`: one number for each of eight designs, held in a SIMD register by numba.

Compiled code does ordinary arithmetic on them. Every lane runs the same instructions, which is why
a design's result cannot depend on its place in a batch. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from wds_problems.hydraulics.jit.compiled import inlined, kernel

WIDTH = 8

Lanes = Any  # exists only inside compiled code

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INT64S = ir.VectorType(ir.IntType(64), WIDTH)
_INT32S = ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA_BITS = ir.Constant(_INT64S, [52] * WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


_LANES = _LanesType()


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(_DOUBLES, ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.Constant(ir.IntType(32), lane))
    return vector


def _lanewise(emit: Callable[..., Any]) -> Any:
    """An intrinsic from `emit(builder, *vectors)`. Plain numbers are spread over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [
            value
            if kind == _LANES
            else _vector(builder, [context.cast(builder, value, kind, types.float64)] * WIDTH)
            for value, kind in zip(arguments, signature.args, strict=True)
        ]
        return emit(builder, *vectors)

    typers = {
        1: lambda _, a: (_LANES(a), generate),
        2: lambda _, a, b: (_LANES(a, b), generate),
        4: lambda _, a, b, c, d: (_LANES(a, b, c, d), generate),
    }
    return intrinsic(typers[emit.__code__.co_argcount - 1])


def _llvm(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


def _overload_arithmetic(name: str, instruction: str) -> None:
    apply = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(function, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None
        )


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _overload_arithmetic(*_names)

spread = _lanewise(lambda builder, a: a)
magnitude = _lanewise(lambda builder, a: _llvm(builder, "fabs", a))
maximum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# if_less(a, b, c, d) is c where a < b, and d elsewhere, NaN included.
if_less = _lanewise(
    lambda builder, a, b, c, d: builder.select(builder.fcmp_ordered("<", a, b), c, d)
)
_nearest = _lanewise(lambda builder, a: _llvm(builder, "rint", a))


@_lanewise
def _exponent(builder: Any, x: Any) -> Any:
    """The n that puts x / 2**n between sqrt(1/2) and sqrt(2)."""
    offset = ir.Constant(_INT64S, [int(np.float64(math.sqrt(0.5)).view(np.int64))] * WIDTH)
    n = builder.ashr(builder.sub(builder.bitcast(x, _INT64S), offset), _MANTISSA_BITS)
    return builder.sitofp(builder.trunc(n, _INT32S), _DOUBLES)


@_lanewise
def _times_power_of_two(builder: Any, x: Any, n: Any) -> Any:
    shift = builder.shl(builder.sext(builder.fptosi(n, _INT32S), _INT64S), _MANTISSA_BITS)
    return builder.bitcast(builder.add(builder.bitcast(x, _INT64S), shift), _DOUBLES)


@inlined
def log(x: Lanes) -> Lanes:
    """For positive x, to 1e-10, by the series of 2 artanh((m - 1) / (m + 1))."""
    n = _exponent(x)
    mantissa = _times_power_of_two(x, 0.0 - n)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    s = z * z
    series = 2.0 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11)))))
    return n * math.log(2.0) + z * series


@inlined
def exp(x: Lanes) -> Lanes:
    """For |x| < 700, to 3e-10, by Taylor's series about the nearest power of two."""
    n = _nearest(x * (1 / math.log(2.0)))
    r = x - n * math.log(2.0)
    tail = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320))))
    return _times_power_of_two(1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * tail))), n)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of array[row, column], given those three."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    indices = [context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2)]
    return cgutils.get_item_pointer(context, builder, kinds[0], array, indices)


def _require_rows(*arrays: Any) -> None:
    if any(array.ndim != 2 or array.layout != "C" for array in arrays):
        raise TypeError("Lanes live in C-contiguous arrays of two dimensions.")


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH], of single or double precision."""
    _require_rows(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        stored = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        lanes = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
        return lanes if stored == _DOUBLES else builder.fpext(lanes, _DOUBLES)

    return _LANES(array, row, column), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for distance in (4, 2, 1):
            partners = ir.Constant(_INT32S, [lane ^ distance for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
        return builder.extract_element(vector, ir.Constant(ir.IntType(32), 0))

    return types.float64(lanes), generate


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """array[row, column : column + WIDTH] = lanes"""
    _require_rows(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        stored = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        vector = values[3] if stored == _DOUBLES else builder.fptrunc(values[3], stored)
        builder.store(vector, builder.bitcast(address, stored.as_pointer()), align=4)

    return types.void(array, row, column, lanes), generate


@intrinsic
def pick(_: Any, table: Any, row: Any, options: Any, variable: Any, column: Any) -> Any:
    """table[row, options[variable, column : column + WIDTH]]"""
    _require_rows(table, options)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature.args[2:], values[2:])
        kinds, picked = (table, row, options.dtype), []
        for lane in range(WIDTH):
            option = builder.load(builder.gep(first, [ir.Constant(ir.IntType(32), lane)]))
            picked.append(builder.load(_address(context, builder, kinds, (*values[:2], option))))
        return _vector(builder, picked)

    return _LANES(table, row, options, variable, column), generate


def _row_address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of a row in a work array. Its width being known saves a multiplication."""
    if kinds[0].dtype != types.float64:
        raise TypeError("A work array holds doubles.")
    rows = builder.bitcast(
        context.make_array(kinds[0])(context, builder, values[0]).data, _DOUBLES.as_pointer()
    )
    return builder.gep(rows, [context.cast(builder, values[1], kinds[1], types.intp)])


@intrinsic
def get(_: Any, array: Any, row: Any) -> Any:
    """A row of a work array, which is WIDTH wide."""
    _require_rows(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature.args, values), align=8)

    return _LANES(array, row), generate


@intrinsic
def put(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    _require_rows(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_address(context, builder, signature.args, values), align=8)

    return types.void(array, row, _LANES), generate


@inlined
def get_or_spread(array: np.ndarray, row: int) -> Lanes:
    """From an array that has a value for each lane, or one for all."""
    if array.ndim == 2:
        return get(array, row)
    return spread(array[row])


@inlined
def add_to(array: np.ndarray, row: int, lanes: Lanes) -> None:
    put(array, row, get(array, row) + lanes)


@inlined
def put_where(mask: Lanes, array: np.ndarray, row: int, lanes: Lanes) -> None:
    """Changes only the lanes where the mask is above 0."""
    put(array, row, if_less(0.0, mask, lanes, get(array, row)))


@inlined
def fill(array: np.ndarray, value: float) -> None:
    for row in range(len(array)):
        put(array, row, spread(value))


@kernel
def work_array(rows: int) -> np.ndarray:
    """Zeros of shape (rows, WIDTH), each row on one cache line."""
    buffer = np.zeros((rows + 1) * WIDTH)
    start = -np.int64(buffer.ctypes.data // 8) % WIDTH
    return buffer[start : start + rows * WIDTH].reshape(rows, WIDTH)


def in_whole_lanes(options: np.ndarray, designs: np.ndarray) -> np.ndarray:
    """These columns of `options`, with the last repeated to fill the lanes."""
    return options.take(np.append(designs, [designs[-1]] * (-len(designs) % WIDTH)).astype(int), 1)
