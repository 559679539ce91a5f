"""The ends of a count's slice, against the densities of scipy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from gptem.kernels.cells.count_slices import fill_slices


@given(
    trials=st.integers(1, 10) | st.integers(1, 10**6),
    share=st.sampled_from([0.0, 1.0]) | st.floats(0, 1),
    is_binomial=st.booleans(),
    distance=st.floats(-6, 6),
    drop=st.floats(1e-3, 30),
)
def test_the_likelihood_has_dropped_by_that_much_at_each_finite_end(
    trials, share, is_binomial, distance, drop
):
    count = round(share * trials)

    def log_likelihood(x):
        if is_binomial:
            return count * special.log_expit(x) + (trials - count) * special.log_expit(-x)
        return stats.poisson.logpmf(count, trials * np.exp(x))

    latent = np.log((count + 0.5) / (trials - is_binomial * count + 0.5))
    latent += distance / np.sqrt(1 + min(count, trials - is_binomial * count))
    low, high = np.empty((2, 1))
    cell = np.array([[count], [trials], [latent], [drop]], dtype=float)
    fill_slices(*cell[:2], is_binomial, *cell[2:], low, high)
    assert low < latent < high
    assert (np.isinf(low), np.isinf(high)) == (count == 0, is_binomial and count == trials)
    for end in filter(np.isfinite, (low[0], high[0])):
        np.testing.assert_allclose(log_likelihood(latent) - log_likelihood(end), drop, atol=1e-6)
