import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gptem.kernels.numerics.log_product import add_log


def sum_of_logs(factors):
    total, product = 0.0, 1.0
    for factor in factors:
        total, product = add_log(total, product, factor)
    return total + math.log(product)


@given(st.lists(st.floats(1e-300, 1e300)))
@example([1e99, 1e300])
@example([1e-99, 1e-300])
@example([0.5] * 2000)
def test_the_sum_is_right_even_where_the_product_would_overflow_or_underflow(factors):
    assert sum_of_logs(factors) == pytest.approx(math.fsum(map(math.log, factors)), abs=1e-9)


def test_a_factor_of_nan_is_not_lost():
    assert math.isnan(sum_of_logs([2.0, math.nan, 3.0]))
