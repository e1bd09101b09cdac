"""`Lanes`: one number for each of eight designs, held in a SIMD register by numba.

Compiled code does ordinary arithmetic on them. Every lane runs the same instructions, which is why
a design's result cannot depend on its place in a batch. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Sequence
from functools import partial

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from wds_problems.hydraulics.jit.compiled import inlined
from wds_problems.hydraulics.jit.vectors import (
    DOUBLES,
    INT32S,
    INT64S,
    LANES,
    WIDTH,
    Lanes,
    Typed,
    call_llvm,
    element_address,
    lanewise,
    primitive,
    require_rows,
    row_address,
    vector_of,
)


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


_ONE = _bits(1.0)
_SQRT_HALF = _bits(math.sqrt(0.5))
# Added to a small whole number, it leaves that in the lowest bits: a conversion without AVX-512.
_SHIFTER = 1.5 * 2**52

spread = lanewise(partial(np.full, WIDTH, dtype=float), lambda builder, a: a)
magnitude = lanewise(np.abs, lambda builder, a: call_llvm(builder, "fabs", a))
maximum = lanewise(
    lambda a, b: np.where(a > b, a, b),
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
)
# if_less(a, b, c, d) is c where a < b, and d elsewhere, NaN included.
if_less = lanewise(
    lambda a, b, c, d: np.where(a < b, c, d),
    lambda builder, a, b, c, d: builder.select(builder.fcmp_ordered("<", a, b), c, d),
)
_nearest = lanewise(np.rint, lambda builder, a: call_llvm(builder, "rint", a))


def _whole(value: int) -> ir.Constant:
    return ir.Constant(INT64S, [int(value)] * WIDTH)


@partial(lanewise, lambda x: ((x.view(np.int64) - _SQRT_HALF) >> 52).astype(float))
def _exponent(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """The n that puts x / 2**n between sqrt(1/2) and sqrt(2)."""
    bits = builder.add(builder.bitcast(x, INT64S), _whole(_ONE - _SQRT_HALF))
    shifted = builder.add(builder.lshr(bits, _whole(52)), _whole(_bits(_SHIFTER) - 1023))
    return builder.fsub(builder.bitcast(shifted, DOUBLES), ir.Constant(DOUBLES, [_SHIFTER] * WIDTH))


@partial(lanewise, lambda x: x / 2.0 ** _exponent(x))
def _mantissa(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """That x / 2**n."""
    bits = builder.sub(builder.bitcast(x, INT64S), _whole(_SQRT_HALF))
    fraction = builder.and_(bits, _whole(2**52 - 1))
    return builder.bitcast(builder.add(fraction, _whole(_SQRT_HALF)), DOUBLES)


@partial(lanewise, lambda x, n: x * 2.0**n)
def _times_power_of_two(builder: ir.IRBuilder, x: ir.Value, n: ir.Value) -> ir.Value:
    shifted = builder.fadd(n, ir.Constant(DOUBLES, [_SHIFTER] * WIDTH))
    exponent = builder.shl(builder.bitcast(shifted, INT64S), _whole(52))
    return builder.bitcast(builder.add(builder.bitcast(x, INT64S), exponent), DOUBLES)


@inlined
def log(x: Lanes) -> Lanes:
    """For positive x, to 1e-10, by the series of 2 artanh((m - 1) / (m + 1))."""
    mantissa = _mantissa(x)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    s = z * z
    series = 2.0 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11)))))
    return _exponent(x) * math.log(2.0) + z * series


@inlined
def exp(x: Lanes) -> Lanes:
    """For |x| < 700, to 3e-10, by Taylor's series about the nearest power of two."""
    n = _nearest(x * (1 / math.log(2.0)))
    r = x - n * math.log(2.0)
    tail = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320))))
    return _times_power_of_two(1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * tail))), n)


@primitive(lambda array, row, column: array[row, column : column + WIDTH].astype(float))
def load(_: Context, array: types.Array, row: types.Type, column: types.Type) -> Typed:
    """array[row, column : column + WIDTH], of single or double precision."""
    require_rows(array)

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        address = element_address(context, builder, signature.args, values)
        stored = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        lanes = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
        if stored == DOUBLES:
            return lanes
        return builder.fpext(lanes, DOUBLES)

    return LANES(array, row, column), generate


@primitive(np.add.reduce)
def total(_: Context, lanes: types.Type) -> Typed:
    """The sum over the lanes."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        vector = values[0]
        for distance in (4, 2, 1):
            partners = ir.Constant(INT32S, [lane ^ distance for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
        return builder.extract_element(vector, ir.Constant(ir.IntType(32), 0))

    return types.float64(lanes), generate


def _store(array: np.ndarray, row: int, column: int, lanes: Lanes) -> None:
    array[row, column : column + WIDTH] = lanes


@primitive(_store)
def store(
    _: Context, array: types.Array, row: types.Type, column: types.Type, lanes: types.Type
) -> Typed:
    """array[row, column : column + WIDTH] = lanes"""
    require_rows(array)

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> None:
        address = element_address(context, builder, signature.args, values)
        stored = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        vector = values[3]
        if stored != DOUBLES:
            vector = builder.fptrunc(vector, stored)
        builder.store(vector, builder.bitcast(address, stored.as_pointer()), align=4)

    return types.void(array, row, column, lanes), generate


def _pick(table: np.ndarray, row: int, options: np.ndarray, variable: int, column: int) -> Lanes:
    return table[row, options[variable, column : column + WIDTH]]


@primitive(_pick)
def pick(
    _: Context,
    table: types.Array,
    row: types.Type,
    options: types.Array,
    variable: types.Type,
    column: types.Type,
) -> Typed:
    """table[row, options[variable, column : column + WIDTH]]"""
    require_rows(table, options)

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        first = element_address(context, builder, signature.args[2:], values[2:])
        kinds = (table, row, options.dtype)
        picked = []
        for lane in range(WIDTH):
            option = builder.load(builder.gep(first, [ir.Constant(ir.IntType(32), lane)]))
            picked.append(
                builder.load(element_address(context, builder, kinds, (*values[:2], option)))
            )
        return vector_of(builder, picked)

    return LANES(table, row, options, variable, column), generate


@primitive(lambda array, row: array[row].copy())
def get(_: Context, array: types.Array, row: types.Type) -> Typed:
    """A row of a work array, which is WIDTH wide."""
    require_rows(array)

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        return builder.load(row_address(context, builder, signature.args, values), align=8)

    return LANES(array, row), generate


@primitive(operator.setitem)
def put(_: Context, array: types.Array, row: types.Type, lanes: types.Type) -> Typed:
    """Sets a row of a work array."""
    require_rows(array)

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> None:
        builder.store(values[2], row_address(context, builder, signature.args, values), align=8)

    return types.void(array, row, LANES), generate


@primitive(lambda bits: int(bits & -bits).bit_length() - 1)
def lowest_bit(_: Context, bits: types.Integer) -> Typed:
    """The place of the lowest bit that is set."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        return builder.cttz(values[0], ir.Constant(ir.IntType(1), 0))

    return bits(bits), generate


@inlined
def get_or_spread(array: np.ndarray, row: int) -> Lanes:
    """From an array that has a value for each lane, or one for all."""
    if array.ndim == 2:
        return get(array, row)
    return spread(array[row])


@inlined
def add_to(array: np.ndarray, row: int, lanes: Lanes) -> None:
    """Adds to a row of a work array."""
    put(array, row, get(array, row) + lanes)


@inlined
def put_where(mask: Lanes, array: np.ndarray, row: int, lanes: Lanes) -> None:
    """Changes only the lanes where the mask is above 0."""
    put(array, row, if_less(0.0, mask, lanes, get(array, row)))


@inlined
def fill(array: np.ndarray, value: float) -> None:
    """Sets all of a work array to one value."""
    for row in range(len(array)):
        put(array, row, spread(value))


def work_array(rows: int) -> np.ndarray:
    """Zeros of shape (rows, WIDTH), each row on one cache line."""
    buffer = np.zeros((rows + 1) * WIDTH)
    start = -(buffer.ctypes.data // 8) % WIDTH
    return buffer[start : start + rows * WIDTH].reshape(rows, WIDTH)


def padded_count(count: int) -> int:
    """The least multiple of WIDTH that holds so many."""
    return count + -count % WIDTH


def in_whole_lanes(options: np.ndarray, designs: np.ndarray) -> np.ndarray:
    """These columns of `options`, with the last repeated to fill the lanes."""
    padding = [designs[-1]] * (padded_count(len(designs)) - len(designs))
    return options.take(np.append(designs, padding).astype(int), 1)
