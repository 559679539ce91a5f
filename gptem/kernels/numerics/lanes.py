"""Many cases of one calculation, side by side in the processor's vector registers.

A pass over a tree spends its time waiting for divisions and branches. With a `Lanes` value in place
of each number, it does `WIDTH` cases in little more time than one. Such a value has +, −, × and ÷,
with another or with a float. If compiling is off it is a numpy array, so never use `+=` on it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, models, register_model, type_callable

from gptem.arrays import Floats
from gptem.kernels.compile import kernel

Lanes = Floats
WIDTH = 32

_FLOATS, _WORDS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_OF_A_HALF = 52, 1022


@kernel
def new_rows(count: int) -> Floats:
    """Return room for some `Lanes`, aligned to a cache line."""
    room = np.empty(count * WIDTH + 8)
    start = (8 - np.int64(room.ctypes.data) // 8 % 8) % 8
    return room[start : start + count * WIDTH].reshape(count, WIDTH)


def load(row: Floats) -> Lanes:
    """Read a contiguous row of `WIDTH` numbers."""
    return row.copy()


def store(row: Floats, lanes: Lanes) -> None:
    """Write to a contiguous row of `WIDTH` numbers."""
    row[:] = lanes


def repeat(number: float) -> Lanes:
    """Put one number into every lane."""
    return np.full(WIDTH, number)


def mantissa(lanes: Lanes) -> Lanes:
    """Return m, between ½ and 1, where each positive number is m × 2^e."""
    return np.frexp(lanes)[0]


def exponent(lanes: Lanes) -> Lanes:
    """Return that e."""
    return np.frexp(lanes)[1].astype(float)


class _LanesType(types.Type):
    pass


_LANES, _ROW = _LanesType("Lanes"), types.Array


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _repeated(builder: ir.IRBuilder, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operand(context: Any, builder: ir.IRBuilder, kind: Any, value: Any) -> Any:
    """The address of a row, or else a vector."""
    if isinstance(kind, _ROW):
        first = context.make_array(kind)(context, builder, value).data
        return builder.bitcast(first, _FLOATS.as_pointer())
    return value if kind == _LANES else _repeated(builder, value)


def _compile(function: Any, write: Callable[..., Any], result: Any, *signatures: Any) -> None:
    """Compile calls of `function` to the instructions that `write` makes from its operands."""

    def result_type(*kinds: Any) -> Any:
        fits = (all(map(isinstance, kinds, each)) for each in signatures)
        return result if any(fits) else None

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        value = write(builder, *(_operand(context, builder, *pair) for pair in pairs))
        return context.get_dummy_value() if result == types.none else value

    # numba reads the number of arguments from the signature of the function that gives the type.
    typers: Any = {1: lambda a: result_type(a), 2: lambda a, b: result_type(a, b)}
    type_callable(function)(lambda _: typers[len(signatures[0])])
    for each in signatures:
        lower_builtin(function, *each)(generate)


def _mantissa(builder: ir.IRBuilder, lanes: Any) -> Any:
    fraction = builder.and_(builder.bitcast(lanes, _WORDS), _WORDS(2**_MANTISSA_BITS - 1))
    bits = builder.or_(fraction, _WORDS(_EXPONENT_OF_A_HALF << _MANTISSA_BITS))
    return builder.bitcast(bits, _FLOATS)


def _exponent(builder: ir.IRBuilder, lanes: Any) -> Any:
    field = builder.lshr(builder.bitcast(lanes, _WORDS), _WORDS(_MANTISSA_BITS))
    small = builder.trunc(field, ir.VectorType(ir.IntType(32), WIDTH))
    return builder.fsub(builder.sitofp(small, _FLOATS), _FLOATS(float(_EXPONENT_OF_A_HALF)))


if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    _ONE, _FLOAT = (_LanesType,), types.Float
    _PAIRS = (_LanesType, _LanesType), (_LanesType, _FLOAT), (_FLOAT, _LanesType)
    _compile(operator.add, ir.IRBuilder.fadd, _LANES, *_PAIRS)
    _compile(operator.sub, ir.IRBuilder.fsub, _LANES, *_PAIRS)
    _compile(operator.mul, ir.IRBuilder.fmul, _LANES, *_PAIRS)
    _compile(operator.truediv, ir.IRBuilder.fdiv, _LANES, *_PAIRS)
    _compile(load, lambda code, row: code.load(row, align=8), _LANES, (_ROW,))
    _compile(store, lambda code, row, x: code.store(x, row, 8), types.none, (_ROW, _LanesType))
    _compile(repeat, lambda _, lanes: lanes, _LANES, (_FLOAT,))
    _compile(mantissa, _mantissa, _LANES, _ONE)
    _compile(exponent, _exponent, _LANES, _ONE)
