import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from gptem.kernels.numerics.decimal_text import MOST_BYTES_A_NUMBER, write_rows


def written(values, digits):
    text = np.empty(len(values) * MOST_BYTES_A_NUMBER, np.uint8)
    end = write_rows(np.array([values], float), np.full(len(values), digits), text)
    return text[:end].tobytes().decode()


@given(st.floats(-1e308, 1e308, allow_subnormal=False) | st.floats(-2, 2), st.sampled_from([6, 10]))
@example(0.9999999999999, 6)
@example(-1.234567891e-6, 10)
def test_numbers_read_back_to_their_digits(value, digits):
    text = written([value], digits)
    assert abs(float(text) - value) <= 0.51 * 10.0 ** (1 - digits) * abs(value)
    assert len(text) <= MOST_BYTES_A_NUMBER


def test_spelling():
    values = [0, 1, 123456789012, -0.25, 1.5e-30, np.nan, -np.inf]
    assert written(values, 3) == "0\t1\t123456789012\t-0.250\t1.50e-30\tNaN\t-Infinity\n"
