"""The inversion against closed forms, and its checks against transforms that are wrong."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mmpp_core import ConvergenceError
from mmpp_core.numerics.laplace import TailInversion, Transformed, cauchy_moment, tilts_below
from mmpp_core.queues.bounded import Bounded
from tests.strategies import quick


def gamma_tail(shape, fault=lambda s: 0.0):
    def transform(s):
        return Transformed(-np.expm1(-shape * np.log1p(s + 0j)) / s + fault(s))

    return TailInversion(transform, 1.0, tilts_below(1.0), unit=shape)


@quick
@given(st.floats(0.2, 200), st.floats(0.1, 30))
def test_a_gamma_tail_is_within_its_stated_error(shape, digits):
    x = np.array([stats.gamma.isf(10**-digits, shape)])
    (value,), (error,) = gamma_tail(shape)(x)
    assert abs(value - 10**-digits) <= error + 1e-11 * value
    assert error < 1e-4 * value


def test_a_tail_that_climbs_far_above_its_last_rate_keeps_its_digits():
    # Times exp(x), this tail climbs by 1e60.
    x = np.array([30.0, 60.0, 100.0, 150.0])
    assert_allclose(gamma_tail(60)(x)[0], stats.gamma.sf(x, 60), rtol=1e-7)


def test_a_count_and_its_masses_follow_the_negative_binomial():
    law, n = stats.nbinom(40, 0.1), np.array([1.0, 200, 360, 700, 2000])

    def transform(s):
        z = np.exp(-s + 0j)
        return Transformed((1 - (0.1 / (1 - 0.9 * z)) ** 40) / (1 - z))

    inversion = TailInversion(transform, law.sf(0), tilts_below(-math.log(0.9)), lattice=True)
    assert_allclose(inversion(n)[0], law.sf(n), rtol=1e-7)
    assert_allclose(inversion(n[1:], step=1.0)[0], law.pmf(n[1:]), rtol=1e-5)


@pytest.mark.parametrize(
    "fault",
    [
        lambda s: 0.01 / (s - 0.3) / (1 + s),
        lambda s: 1e-2 * np.random.default_rng(0).normal(size=s.size),
        lambda s: 1e5 * s / (s + 1.0 + 0j) ** 3 * (s.imag != 0),
    ],
    ids=["a pole on the right", "noise", "far out of range"],
)
def test_a_transform_that_is_no_tails_is_in_doubt(fault):
    x = np.array([2.5, 6.0])
    assert not Bounded(*gamma_tail(2.0)(x)).doubtful.any()
    assert Bounded(*gamma_tail(2.0, fault)(x)).doubtful.any()


@pytest.mark.parametrize("order", [1, 2, 7, 30])
def test_cauchys_formula_gives_the_moments_of_a_gamma_time(order):
    moment = cauchy_moment(lambda s: -2.5 * np.log1p(s + 0j), tilts_below(1.0), order)
    assert moment == pytest.approx(math.gamma(2.5 + order) / math.gamma(2.5), rel=1e-7)


def test_a_moment_of_a_noisy_transform_is_withheld():
    def logs(s):
        return -np.log1p(s + 0j) + 1e-3 * np.sin(1e4 * s.imag)

    with pytest.raises(ConvergenceError, match="lower order"):
        cauchy_moment(logs, tilts_below(1.0), 3)
