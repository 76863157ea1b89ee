"""The reduction of a MAP that is no MMPP, and the fast formulas that steer it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.reduction.small_map import (
    MapPercentiles,
    map_chain,
    map_curves,
    map_derivatives,
    map_of,
)
from tests.core.reduction.test_percentiles import FIXED, RANDOM, worst_errors

LOADS = np.array([0.3, 0.8, 0.995])


def erlang(phases, rate):
    d0, d1 = np.eye(phases, k=1) - np.eye(phases), np.eye(phases, k=1 - phases)
    return mc.MAP(phases * rate * d0, phases * rate * d1, unit="s")


def figures(x, service):
    process = map_of(x, 1.0, "")
    waits = [mc.solve_queue(process, service.with_mean(load)).wait for load in LOADS]
    return np.array([[wait.mean(), wait.ppf(0.999)] for wait in waits]).T


@settings(max_examples=6)
@given(st.integers(0, 999), st.integers(2, 5), st.sampled_from([FIXED, mc.Gamma(0.4, 1.0)]))
def test_the_fast_formulas_and_their_slopes_agree_with_the_exact_solvers(seed, k, service):
    x, move = np.random.default_rng(seed).normal(size=(2, 2 * k * k - k)) * [[2.0], [1e-3]]
    queues, change = MapPercentiles(map_chain(x), service, LOADS, 1e-3), map_derivatives(x)
    means, tails = figures(x, service)
    assert_allclose(queues.waits, means, rtol=1e-6)
    assert_allclose(queues.percentiles, tails, rtol=2e-3)
    slopes = (figures(x + move, service) - figures(x - move, service)) / 2
    assert_allclose(queues.jacobian(change) @ move / means, slopes[0] / means, 1e-3, 1e-7)
    assert_allclose(
        queues.percentile_jacobian(change) @ move / tails, slopes[1] / tails, 0.05, 5e-6
    )

    process, points = map_of(x, 1.0, ""), np.geomspace(1e-4, 1e4, 9)
    expected = np.append(mc.sqsd(process, points / 2 / np.pi), mc.dispersion(process, points))
    assert_allclose(map_curves(map_chain(x), points, points), expected, rtol=1e-7)


def test_regular_streams_with_bursts_get_a_small_map_that_keeps_their_wait():
    source = mc.superpose(erlang(4, 5.0), mc.on_off(5, 5.0, 15.0, 0.7, unit="s"))
    seen = []
    result = mc.reduce(source, states=6, service=FIXED, loads=(0.5, 0.9), progress=seen.append)
    small = result.process
    mean, tail = worst_errors(source, small, FIXED, [0.999], np.linspace(0.5, 0.9, 25))
    assert (type(small), small.unit, result.method) == (mc.MAP, "s", "tuned")
    assert small.n_states <= 6
    assert_allclose(small.mean_rate, source.mean_rate, rtol=1e-12)
    assert mean < 0.05
    assert_allclose([result.errors.mean_wait, result.errors.percentiles[0.999]], [mean, tail], 0.1)
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_an_erlang_stream_with_needless_states_is_found_again():
    source = mc.MAP([[-2, 1, 1], [0, -2, 0], [0, 0, -2]], [[0, 0, 0], [2, 0, 0], [2, 0, 0]])
    result = mc.reduce(source, tolerance=0.01, service=RANDOM, percentiles=(0.99,))
    assert result.process.n_states == 2
    assert_allclose(mc.dispersion_limit(result.process), 0.5, rtol=0.01)


def test_a_bursty_map_gets_an_mmpp():
    hyperexponential = mc.MAP(np.diag([-5, -0.5]), np.outer([5, 0.5], [0.8, 0.2]))
    result = mc.reduce(mc.superpose(hyperexponential, hyperexponential), states=3)
    assert isinstance(result.process, mc.BirthDeathMMPP)
    assert result.errors.worst < 0.01


def test_a_clockwork_stream_warns_of_its_cycle():
    result = mc.reduce(erlang(30, 0.5), states=3)
    assert "regular cycle, with a period near 2 s" in result.warnings[-1]
    assert result.errors.dispersion > 1


@pytest.mark.parametrize(("states", "size"), [(1, 1), (3, 3)])
def test_the_least_budget_gives_poisson_and_a_full_one_the_map_itself(states, size):
    small = mc.reduce(erlang(3, 2.0), states=states, service=FIXED).process
    assert (small.n_states, small.mean_rate) == (size, pytest.approx(2.0))
