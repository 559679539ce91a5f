import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gptem.kernels.compile import leaf_kernel
from gptem.kernels.numerics.sweep import sweep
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
