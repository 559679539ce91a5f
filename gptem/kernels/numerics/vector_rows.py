"""Arithmetic on short rows of numbers, eight at a time in the processor's vector registers.

The compiler vectorizes only long loops by itself. So each function here is given twice: in numpy,
which says what it does and runs if compiling is off, and as vector instructions. The rows must be
contiguous and `padded`, and `out` may be `base` but no other argument.
"""

import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from gptem.arrays import Array, Bools, Floats

Function = TypeVar("Function", bound=Callable[..., None])
LANES = 8
"""How many numbers one vector holds."""
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def padded(*shape: int, dtype: type = float) -> Array:
    """Return an array of zeros, aligned to a cache line, with rows lengthened to whole vectors."""
    shape = (*shape[:-1], -(-shape[-1] // LANES) * LANES)
    room: Array = np.zeros(math.prod(shape) + LANES, dtype)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start - LANES].reshape(shape)


class _Vectors:
    """Writes the instructions that read and combine vectors."""

    def __init__(self, context: Any, builder: ir.IRBuilder) -> None:
        self.context, self.builder = context, builder

    def argument(self, kind: Any, value: Any) -> Any:
        if not isinstance(kind, types.Array):
            return self.repeated(self.context.cast(self.builder, value, kind, types.float64))
        return kind, self.context.make_array(kind)(self.context, self.builder, value)

    def length(self, array: Any) -> Any:
        return self.builder.extract_value(array[1].shape, 0)

    def address(self, array: Any, *index: Any) -> Any:
        return cgutils.get_item_pointer(self.context, self.builder, array[0], array[1], index)

    def item(self, array: Any, *index: Any) -> Any:
        return self.builder.load(self.address(array, *index))

    def load(self, array: Any, *index: Any) -> Any:
        first = self.address(array, *index)
        vector = ir.VectorType(self.context.get_data_type(array[0].dtype), LANES)
        return self.builder.load(self.builder.bitcast(first, vector.as_pointer()), align=1)

    def store(self, vector: Any, array: Any, *index: Any) -> None:
        first = self.builder.bitcast(self.address(array, *index), _VECTOR.as_pointer())
        self.builder.store(vector, first, align=1)

    def repeated(self, number: Any) -> Any:
        first = self.builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
        return self.builder.shuffle_vector(
            first, first, ir.VectorType(cgutils.int32_t, LANES)(None)
        )


def _vectorized(write: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile the function as a loop that sets each vector of its first argument to `write`."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        code = _Vectors(context, builder)
        out, *others = map(code.argument, signature.args, values)
        span = cgutils.intp_t(0), code.length(out), cgutils.intp_t(LANES)
        with cgutils.for_range_slice(builder, *span) as (at, _):
            code.store(write(code, at, *others), out, at)
        return context.get_dummy_value()

    def compile_calls(function: Function) -> Function:
        def typed(*arguments: Any) -> Any:
            return types.void(*arguments[1:]), generate

        own = inspect.signature(function)
        context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        typed.__signature__ = own.replace(parameters=[context, *own.parameters.values()])  # type: ignore[attr-defined]
        return function if numba.config.DISABLE_JIT else cast(Function, intrinsic(typed))  # type: ignore[attr-defined]

    return compile_calls


def _added(code: _Vectors, at: Any, base: Any, scale: Any, row: Any) -> Any:
    return code.builder.fadd(code.load(base, at), code.builder.fmul(scale, code.load(row, at)))


@_vectorized(_added)
def add(out: Floats, base: Floats, scale: float, row: Floats) -> None:
    out[:] = base + scale * row


def _masked(code: _Vectors, at: Any, base: Any, scale: Any, row: Any, mask: Any) -> Any:
    flags, builder = code.load(mask, at), code.builder
    is_set = builder.icmp_unsigned("!=", flags, flags.type(None))
    added = builder.select(is_set, builder.fmul(scale, code.load(row, at)), _VECTOR(None))
    return builder.fadd(code.load(base, at), added)


@_vectorized(_masked)
def add_masked(out: Floats, base: Floats, scale: float, row: Floats, mask: Bools) -> None:
    out[:] = base + np.where(mask, scale * row, 0.0)


def _combined(
    code: _Vectors, at: Any, keep: Any, base: Any, scale: Any, weights: Any, rows: Any, which: Any
) -> Any:
    builder, total = code.builder, cgutils.alloca_once_value(code.builder, _VECTOR(None))
    with cgutils.for_range(builder, code.length(which)) as loop:
        k = builder.zext(code.item(which, loop.index), cgutils.intp_t)
        term = builder.fmul(code.repeated(code.item(weights, k)), code.load(rows, k, at))
        builder.store(builder.fadd(builder.load(total), term), total)
    kept = builder.fmul(keep, code.load(base, at))
    return builder.fadd(kept, builder.fmul(scale, builder.load(total)))


@_vectorized(_combined)
def combine(
    out: Floats,
    keep: float,
    base: Floats,
    scale: float,
    weights: Floats,
    rows: Floats,
    which: Array,
) -> None:
    out[:] = keep * base + scale * (weights[which] @ rows[which])
