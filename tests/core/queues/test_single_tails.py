"""Tails of one server where the tail times exp(decay_rate x) is far from level.

`test_accuracy.py` has the references that give the numbers here.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mmpp_core as mc
from tests.oracles.embedded_chain import OneServer
from tests.oracles.service_laws import Atom, Law


def ring(n, period=2000.0):
    steps = (np.roll(np.eye(n), 1, axis=1) - np.eye(n)) * n / period
    return mc.MMPP(steps, 1 + np.sin(2 * np.pi * np.arange(n) / n))


def test_a_long_ring():
    queue = mc.solve_queue(ring(96), mc.Exponential(0.6))
    assert queue.wait.sf(187.8) == pytest.approx(2.240e-4, rel=3e-4)
    assert queue.length.sf(313) == pytest.approx(9.80e-5, rel=1e-4)
    assert queue.wait.isf(1e-3) == pytest.approx(168.3, rel=3e-4)


def test_nearly_regular_arrivals():
    wait = mc.solve_queue(mc.renewal(mc.Erlang(100, 1)), mc.Deterministic(0.9)).wait
    assert wait.sf(0.04) == pytest.approx(0.1045, rel=2e-4)
    assert wait.ppf(0.9) == pytest.approx(0.0425, rel=1e-3)


def test_sudden_bursts_make_a_staircase():
    # Almost every arrival is in an instant batch, so waits lie near whole services.
    source = mc.MMPP([[-0.02, 0.02], [20.0, -20.0]], [0.0, 400.0])
    x, tail, error = OneServer(source.d0, source.d1, Law((1, Atom(1.0)))).curves()["wait"]
    sure = np.flatnonzero((x > 0) & (x < 40) & (error < 1e-4 * tail))
    points = sure[:: len(sure) // 40]
    wait = mc.solve_queue(source, mc.Deterministic(1.0)).wait
    assert_allclose(wait.sf(x[points]), tail[points], rtol=5e-4)


@pytest.mark.parametrize("source", [ring(20, 30.0), mc.on_off(8, 3.0, 3.0, 0.25)])
def test_a_wrong_solution_gives_no_tail(source):
    service = mc.Deterministic(0.8)
    assert mc.solve_queue(source, service).wait.sf(1.3) > 0.1
    queue = mc.solve_queue(source, service)
    ladder = queue.wait.workload.ladder
    ladder.busy = ladder.busy * (1 + 0.02 * np.linspace(-1, 1, source.n_states))
    with pytest.raises(mc.ConvergenceError, match="withheld"):
        queue.wait.sf(1.3)


def test_a_decay_rate_is_right_or_withheld():
    regular = mc.renewal(mc.Erlang(300, 1))
    rate = mc.solve_queue(regular, mc.Deterministic(0.3)).decay_rate
    assert 0.3 * rate == pytest.approx(300 * np.log1p(rate / 300), rel=1e-9)
    with pytest.raises(mc.ConvergenceError, match="decay rate is above"):
        _ = mc.solve_queue(regular, mc.Deterministic(0.01)).decay_rate


@pytest.mark.parametrize(("phases", "time"), [(8, 0.01), (30, 0.3), (100, 0.3)])
def test_a_rare_wait_of_regular_arrivals_is_that_after_one_short_gap(phases, time):
    wait = mc.solve_queue(mc.renewal(mc.Erlang(phases, 1)), mc.Deterministic(time)).wait
    x = time * np.array([0.01, 0.15, 0.3])
    assert_allclose(wait.sf(x), stats.gamma.cdf(time - x, phases, scale=1 / phases), rtol=1e-5)


@pytest.mark.parametrize(("phases", "load"), [(10, 0.05), (25, 0.1), (40, 0.5), (110, 0.7)])
@pytest.mark.parametrize("shape", [mc.Deterministic(1), mc.Gamma(30.5, 1), mc.Exponential(1)])
def test_moments_of_a_short_queue_agree_with_level_elimination(phases, load, shape):
    source, service = mc.renewal(mc.Erlang(phases, 1)), shape.with_mean(load)
    endless, ample = mc.solve_queue(source, service), mc.solve_queue(source, service, capacity=70)
    for name in ("length", "length_at_arrivals"):
        ours, other = getattr(endless, name), getattr(ample, name)
        assert_allclose([ours.var(), ours.moment(4)], [other.var(), other.moment(4)], rtol=3e-6)


def test_a_moment_past_the_limit_is_bad_input():
    length = mc.solve_queue(mc.poisson(0.5), mc.Exponential(1)).length
    # The ordered Bell number, which is that moment of a geometric count with mean 1.
    assert length.moment(12) == pytest.approx(28_091_567_595, rel=1e-7)
    with pytest.raises(mc.InputError, match=r"order is 13.*limit.*12"):
        length.moment(13)
