"""The ladder of models that are large, cyclic or nearly regular, with every kind of service."""

from functools import reduce

import mpmath
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

import mmpp_core as mc
from mmpp_core.queues.map_g_1.averages import Averages
from mmpp_core.queues.map_g_1.newton import NewtonLadder
from mmpp_core.queues.map_g_1.spectral import SpectralLadder
from mmpp_core.queues.map_g_1.streams import Streams
from tests.strategies import birth_death_mmpps, quick

SERVICES = {
    "exponential": mc.Exponential(1),
    "fixed": mc.Deterministic(1),
    "erlang": mc.Erlang(5, 1),
    "gamma": mc.Gamma(0.5, 1),
    "peaked gamma": mc.Gamma(2.3, 1),
    "acyclic": mc.PhaseType([0.7, 0.2, 0.1], [[-3, 1, 0.5], [0, -2, 0.2], [0, 0, -0.2]]),
    "cyclic": mc.PhaseType([1, 0], [[-3, 2], [1, -2]]),
    "empirical": mc.Empirical([0, 1, 1, 6]),
    "mixture": mc.Mixture([mc.Deterministic(1), mc.Exponential(4)], [3, 1]),
}
every_service = pytest.mark.parametrize("shape", SERVICES.values(), ids=SERVICES)


@every_service
@pytest.mark.parametrize("rate", [0.5, 40.0, 3000.0, 1e5])
def test_averages_of_two_states_follow_the_transform(shape, rate):
    k = rate * np.array([[-1, 1], [0.25, -0.25]])
    limit, s = np.array([[0.2, 0.8]] * 2), 1.25 * rate
    fading = [shape.transform(s), shape.complement(s) / s, shape.remainder(s) / s**2]
    expected = [
        limit * shape.scaled_moment(j, 1.0) + (np.eye(2) - limit) * fading[j] for j in range(3)
    ]
    assert_allclose(Averages(shape, 2, 1.001 * rate)(k, 2), expected, rtol=1e-11)


@every_service
@pytest.mark.parametrize("load", [0.5, 0.999])
def test_the_two_solvers_agree_on_every_vector(shape, load):
    process = mc.on_off(30, 20.0, 30.0, 1.0)
    streams = Streams.single(process, shape.with_mean(load / process.mean_rate))
    ours, other = NewtonLadder(streams), SpectralLadder(process, streams)
    assert_allclose(ours.idle, other.idle * other.scale, rtol=1e-9, atol=1e-14)
    assert_allclose(ours.busy, other.busy * other.scale, rtol=1e-9, atol=1e-14)
    for order in (1, 2, 5):
        assert ours.work(order).sum() == pytest.approx(other.work(order) @ other.scale, rel=1e-8)


@settings(quick, max_examples=60, phases=[Phase.generate])
@given(
    birth_death_mmpps(max_states=8, orders=3),
    st.sampled_from(list(SERVICES.values())),
    st.sampled_from([0.01, 0.6, 0.95, 0.999]),
)
def test_the_residual_covers_the_error(process, shape, load):
    streams = Streams.single(process, shape.with_mean(load / process.mean_rate))
    ours, other = NewtonLadder(streams), SpectralLadder(process, streams)
    error = abs(ours.work(1).sum() / (other.work(1) @ other.scale) - 1)
    assert error <= 3 * (ours.residual + other.residual)


def test_unlike_sources_wait_as_in_dense_logarithmic_reduction():
    parts = mc.on_off(4, 1, 2, 10), mc.on_off(4, 10, 30, 6), mc.on_off(4, 0.1, 0.5, 40)
    process = reduce(mc.superpose, parts)
    mean, one = 0.8 / process.mean_rate, np.eye(process.n_states)
    times = np.linalg.inv(one / mean - process.d0)
    g = down = times / mean
    climb = up = times @ process.d1
    for _ in range(20):
        visits = np.linalg.inv(one - up @ down - down @ up)
        up, down = visits @ up @ up, visits @ down @ down
        g, climb = g + climb @ down, climb @ up
    r = mean * process.d1 @ g
    length = process.stationary @ r @ np.linalg.solve(one - r, one.sum(axis=1))
    queue = mc.solve_queue(process, mc.Exponential(mean))
    assert queue.wait.mean() == pytest.approx(length / process.mean_rate - mean, rel=1e-9)
    assert queue.method == "Newton"


def test_a_long_ring_idles_as_in_the_plain_iteration():
    n, states = 48, np.arange(48)
    generator = (np.roll(np.eye(n), 1, axis=1) - np.eye(n)) * n / 100
    ring = mc.MMPP(generator, 1 + np.sin(2 * np.pi * states / n))
    g = np.full((n, n), 1 / n)
    for _ in range(1500):
        g = expm(0.6 * (ring.d0 + ring.d1 @ g))
    idle = 0.4 * np.linalg.matrix_power(g, 2**14)[0]
    ladder = NewtonLadder(Streams.single(ring, mc.Deterministic(0.6)))
    assert_allclose(ladder.idle, idle * 0.4 / idle.sum(), rtol=1e-9)


@pytest.mark.parametrize(("phases", "load"), [(300, 0.9), (300, 0.6), (100, 0.2), (9, 0.001)])
def test_nearly_regular_arrivals_wait_as_in_spitzers_series(phases, load):
    def excess(n):
        """E[(n services - n gaps)+] / n."""
        shape, x = n * phases, mpmath.mpf(n * phases) * load
        below = [mpmath.gammainc(a, 0, x, regularized=True) for a in (shape, shape + 1)]
        return load * below[0] - below[1]

    with mpmath.workdps(40):
        exact = float(sum(excess(n) for n in range(1, 25)))
    queue = mc.solve_queue(mc.renewal(mc.Erlang(phases, 1)), mc.Deterministic(load))
    assert abs(queue.wait.mean() / exact - 1) <= 3 * queue.residual < 1e-11


def test_a_wait_too_rare_to_follow_is_refused():
    with pytest.raises(mc.ConvergenceError, match=r"below 1e-100.*Raise the load"):
        mc.solve_queue(mc.renewal(mc.Erlang(100, 1)), mc.Deterministic(0.01)).wait.mean()
