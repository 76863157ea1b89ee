"""Poisson weights and exponentials by squaring, against closed forms and mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mmpp_core.numerics.poisson import poisson_weights
from mmpp_core.numerics.uniformization import AbsorbingChain


@pytest.mark.parametrize("mean", [0.0, 0.3, 900.0, 2e4, 1e9])
def test_poisson_weights_keep_their_digits(mean):
    counts, weights = poisson_weights(mean)
    shown = np.flatnonzero(weights > 1e-200)
    chosen = shown[:: len(shown) // 8 + 1]
    with mpmath.workdps(40):
        m = mpmath.mpf(mean)
        exact = [float(m ** int(k) / mpmath.exp(m) / mpmath.factorial(k)) for k in counts[chosen]]
    assert_allclose(weights[chosen], exact, rtol=1e-9)


def test_a_few_weights_average_a_smooth_function():
    counts, weights = poisson_weights(1e14, smooth=True)
    assert len(counts) < 200
    assert weights @ (counts - 1e14) ** 2 == pytest.approx(1e14, rel=1e-6)


def test_both_ends_of_a_long_erlang_time_keep_their_digits():
    chain, times = AbsorbingChain(np.eye(60, k=1), np.eye(60)[-1]), np.array([0.3, 20.5, 60, 700])
    series, ended = chain.series(np.eye(60)[0]), np.eye(61)[-1]
    assert_allclose(chain.exponential(series, times, ended), stats.gamma.cdf(times, 60), rtol=1e-11)
    tails = chain.exponential(series, times, 1 - ended)
    assert_allclose(tails, stats.gamma.sf(times, 60), rtol=1e-11)


def test_a_cycle_that_barely_leaks_decays_at_its_own_rate():
    chain = AbsorbingChain(np.roll(np.eye(5), 1, axis=1), np.full(5, 1e-20))
    counts = np.array([3.0, 1e20, 3e22, 1e300])
    assert_allclose(chain.power(counts, np.ones(5))[:, 0], np.exp(-1e-20 * counts), rtol=1e-11)
