"""Sets of small numbers as rows of words, with one bit for each number."""

from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import lower_builtin, type_callable

from gptem.arrays import Bools, Ints
from gptem.kernels.compile import inline_kernel, kernel

BITS = 63
"""How many numbers a word holds. The sign bit stays clear."""


def count_bits(word: int) -> int:
    """Count the bits that are set."""
    return int(word).bit_count()


if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    type_callable(count_bits)(lambda _: lambda word: types.int64)

    @lower_builtin(count_bits, types.int64)
    def _one_instruction(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])


@inline_kernel
def lowest_member(word: int, place: int) -> int:
    """Return the smallest number in the word at this `place` of a row."""
    return place * BITS + count_bits(~word & (word - 1))


@inline_kernel
def toggle(sets: Ints, row: int, number: int) -> None:
    """Put a number into a set, or take it out."""
    sets[row, number // BITS] ^= 1 << (number % BITS)


@kernel
def as_sets(matrix: Bools) -> Ints:
    """Return the set of the marked columns of each row."""
    n_rows, n = matrix.shape
    sets = np.empty((n_rows, (n + BITS - 1) // BITS), np.int64)
    for row in range(n_rows):
        for place in range(sets.shape[1]):
            word, marks = 0, matrix[row, place * BITS : (place + 1) * BITS]
            for bit in range(len(marks)):
                word |= int(marks[bit]) << bit
            sets[row, place] = word
    return sets
