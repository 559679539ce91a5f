import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gptem.kernels.compile import leaf_kernel
from gptem.kernels.numerics import lanes
from gptem.kernels.numerics.bits import BITS, as_sets, count_bits, lowest_member, toggle
from gptem.kernels.numerics.sweep import pivot, sweep
from gptem.kernels.numerics.vector_rows import add, add_masked, combine, padded
from tests.support import random_covariance, seeds


@leaf_kernel
def all_three(out, base, rows, mask, weights, which):
    add(out[0], base, -2.0, rows[1])
    add_masked(out[1], base, 3, rows[0], mask)
    combine(out[2], 0.5, base, -1.5, weights[:, 1], rows, which)


@given(st.integers(1, 20), st.lists(st.integers(0, 2), max_size=4), seeds)
def test_vector_instructions_do_what_numpy_does(p, which, seed):
    rng, which = np.random.default_rng(seed), np.array(which, np.uint16)
    out, base, rows, mask = padded(3, p), padded(p), padded(3, p), padded(p, dtype=bool)
    assert rows.ctypes.data % 64 == 0
    base[:p], rows[:, :p], mask[:p] = rng.random(p), rng.random((3, p)), rng.random(p) < 0.5
    weights = rng.random((3, 2))
    all_three(out, base, rows, mask, weights, which)
    combined = base / 2 - 1.5 * weights[which, 1] @ rows[which]
    np.testing.assert_allclose(out, [base - 2 * rows[1], base + 3 * rows[0] * mask, combined])


@given(st.integers(1, 12), seeds)
def test_sweep(n, seed):
    rng = np.random.default_rng(seed)
    whole = np.column_stack([random_covariance(rng, n), rng.normal(size=n)])
    free, table = rng.random(n) < 0.5, padded(n, n + 1)
    table[:, : n + 1] = whole
    sweep(table, free)
    inside, outside = np.flatnonzero(free), np.append(np.flatnonzero(~free), n)
    covariance = np.linalg.inv(whole[free][:, inside])
    regression = covariance @ whole[free][:, outside]
    left = whole[~free][:, outside] - whole[~free][:, inside] @ regression
    np.testing.assert_allclose(table[free][:, inside], -covariance)
    np.testing.assert_allclose(table[free][:, outside], regression)
    np.testing.assert_allclose(table[~free][:, outside], left)


@given(st.integers(1, 12), seeds)
def test_a_pivot_frees_a_coordinate_or_holds_it_again(n, seed):
    rng, (table, expected) = np.random.default_rng(seed), padded(2, n, n + 1)
    table[:, : n + 1] = np.column_stack([random_covariance(rng, n), rng.normal(size=n)])
    expected[:], free = table, np.zeros(n, bool)
    for k in rng.integers(n, size=2 * n):
        pivot(table, k)
        free[k] = not free[k]
    sweep(expected, free)
    np.testing.assert_allclose(table, expected, atol=1e-9)


@leaf_kernel
def with_lanes(out, first, second):
    a, b = lanes.load(first), lanes.load(second)
    lanes.store(out[0], (a + b) * (2.0 - a) / (b / 3.0) - lanes.repeat(0.5))
    lanes.store(out[1], lanes.mantissa(a))
    lanes.store(out[2], lanes.exponent(a))


def test_lanes_do_what_numpy_does(rng):
    out, (a, b) = lanes.new_rows(3), np.exp(rng.normal(0, 50, (2, lanes.WIDTH)))
    assert out.ctypes.data % 64 == 0
    with_lanes(out, a, b)
    np.testing.assert_array_equal(out, [(a + b) * (2 - a) / (b / 3) - 0.5, *np.frexp(a)])


@leaf_kernel
def sizes_and_smallest(sets, out):
    for place, word in enumerate(sets[0]):
        out[place] = count_bits(word), lowest_member(word, place)


def test_sets_go_on_across_words():
    marks, out = np.isin(range(2 * BITS + 3), [5, BITS - 1, BITS, 2 * BITS + 2]), np.empty((3, 2))
    sets = as_sets(marks[None])
    toggle(sets, 0, 5)
    toggle(sets, 0, BITS + 9)
    sizes_and_smallest(sets, out)
    np.testing.assert_array_equal(out, [[1, BITS - 1], [2, BITS], [1, 2 * BITS + 2]])
