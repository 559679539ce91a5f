"""Numbers as text, for logs.

A line for five traits takes 1 µs here. Python's quickest formatting takes 3.5 µs, which would add
a tenth to the cost of a draw.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import leaf_kernel

Bytes = NDArray[np.uint8]

MOST_BYTES_A_NUMBER = 24
_TAB, _NEWLINE, _MINUS, _POINT, _ZERO, _EXPONENT = b"\t\n-.0e"
_NAN, _INFINITY = (np.frombuffer(word, np.uint8).copy() for word in (b"NaN", b"Infinity"))
_MOST_DECIMALS = 15


@leaf_kernel
def write_rows(rows: Floats, digits: Ints, text: Bytes) -> int:
    """Write `rows` into `text` as tab-separated lines that Java can read. Return the bytes used.

    Whole numbers are exact, and others have their column's number of significant `digits`.
    """
    end = 0
    for row in rows:
        for column, value in enumerate(row):
            if value < 0.0:
                text[end] = _MINUS
                end += 1
            end = _write_magnitude(abs(value), digits[column], text, end)
            text[end] = _TAB if column < len(row) - 1 else _NEWLINE
            end += 1
    return end


@leaf_kernel
def _write_magnitude(value: float, digits: int, text: Bytes, end: int) -> int:
    if not math.isfinite(value):
        for letter in _NAN if math.isnan(value) else _INFINITY:
            text[end] = letter
            end += 1
        return end
    if value < 1e15 and value == int(value):
        return _write_scaled(int(value), 0, text, end)
    decimals = digits - 1 - math.floor(math.log10(value))
    # Multiply in two steps, because the whole power of ten can overflow.
    scaled = int(value * 10.0 ** (decimals // 2) * 10.0 ** (decimals - decimals // 2) + 0.5)
    if 0 <= decimals <= _MOST_DECIMALS:
        return _write_scaled(scaled, decimals, text, end)
    end = _write_scaled(scaled, digits - 1, text, end)
    exponent = digits - 1 - decimals
    text[end], text[end + 1] = _EXPONENT, _MINUS
    return _write_scaled(abs(exponent), 0, text, end + 1 + int(exponent < 0))


@leaf_kernel
def _write_scaled(number: int, decimals: int, text: Bytes, start: int) -> int:
    """Write number / 10^decimals."""
    count, rest = 1, number // 10
    while rest or count <= decimals:
        count, rest = count + 1, rest // 10
    end = position = start + count + int(decimals > 0)
    for place in range(count):
        if place == decimals and decimals:
            position -= 1
            text[position] = _POINT
        position -= 1
        text[position] = _ZERO + number % 10
        number //= 10
    return end
