import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmpp_core.formats import count, duration, number, percent, rate


@pytest.mark.parametrize(
    ("x", "text"),
    [
        (0, "0"),
        (-0.0, "0"),
        (100, "100"),
        (np.float64(2.5), "2.5"),
        (-0.000123456, "-0.0001235"),
        (9.99996, "10"),
        (999_940, "999,900"),
        (999_960, "1e6"),
        (1.23456e-5, "1.235e-5"),
        (1e100, "1e100"),
        (math.inf, "∞"),
        (-math.inf, "-∞"),
        (math.nan, "n/a"),
    ],
)
def test_a_number_has_four_significant_digits(x, text):
    assert number(x) == text


@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.integers(1, 8))
def test_a_number_reads_back_to_its_digits(x, digits):
    read = float(number(x, digits=digits).replace(",", ""))
    assert read == pytest.approx(x, rel=5.001 * 10.0**-digits, abs=0)


@pytest.mark.parametrize(
    ("fraction", "plain", "signed"),
    [
        (-9e-10, "0%", "0%"),
        (2e-9, "<0.001%", "<0.001%"),
        (-9e-6, "<0.001%", "<0.001%"),
        (1.23e-5, "0.0012%", "+0.0012%"),
        (-0.0468, "-4.7%", "-4.7%"),
        (1, "100%", "+100%"),
        (123.4, "12,000%", "+12,000%"),
        (4.2e9, "4.2e11%", "+4.2e11%"),
        (math.nan, "n/a", "n/a"),
    ],
)
def test_a_percentage_has_two_significant_digits(fraction, plain, signed):
    assert percent(fraction) == plain
    assert percent(fraction, signed=True) == signed


def test_a_model_without_a_unit_still_reads_well():
    assert duration(1234.56, "") == "1,235"
    assert rate(0.5, "") == "0.5 per time unit"


def test_only_one_is_singular():
    assert [count(n, "set") for n in (0, 1, 5000)] == ["0 sets", "1 set", "5,000 sets"]
