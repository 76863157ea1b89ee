"""Stiff models and heavy loads: each figure is right or refused, and few are refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mmpp_core import ConvergenceError
from mmpp_core.models import Deterministic, Exponential
from mmpp_core.queues import solve_queue
from mmpp_core.queues.map_g_1.newton import NewtonLadder
from mmpp_core.queues.map_g_1.streams import Streams
from tests.oracles.single_queue import PreciseMapM1
from tests.strategies import birth_death_mmpps, maps, quick

loads = st.sampled_from([0.5, 0.001, 0.9, 0.9999])


def check_against_50_digits(process, load):
    mean = load / process.mean_rate
    queue, exact = solve_queue(process, Exponential(mean)), PreciseMapM1(process, mean)
    moments = [queue.wait.moment(k) for k in (1, 2)]
    assert_allclose(moments, [exact.wait_moment(k) for k in (1, 2)], rtol=1e-6)
    x = np.array([mean, moments[0], 30 / queue.decay_rate])
    assert_allclose(queue.wait.sf(x), [exact.wait_tail(value) for value in x], rtol=1e-3)
    n = np.array([0, 2, round(queue.length.mean())])
    assert_allclose(queue.length.pmf(n), [exact.length_mass(k) for k in n], rtol=1e-3, atol=1e-11)


@pytest.mark.parametrize(
    ("processes", "examples"),
    [
        (birth_death_mmpps(max_states=3, orders=8), 25),
        (maps(min_states=2, max_states=2, orders=5), 10),
    ],
    ids=["birth-death", "map"],
)
def test_exponential_service_is_right_or_refused(processes, examples):
    answered = []

    @settings(quick, max_examples=examples)
    @given(processes, loads)
    def check(process, load):
        try:
            check_against_50_digits(process, load)
            answered.append(True)
        except ConvergenceError:
            answered.append(False)

    check()
    assert np.mean(answered) >= 0.8


@settings(quick, max_examples=20)
@given(birth_death_mmpps(max_states=6, orders=3), loads)
def test_the_two_solvers_agree_on_fixed_service(process, load):
    service = Deterministic(load / process.mean_rate)
    wait = solve_queue(process, service).virtual_wait
    ladder = NewtonLadder(Streams.single(process, service))
    moments = [k * ladder.work(k).sum() * service.mean**k for k in (1, 2)]
    assert_allclose([wait.mean(), wait.moment(2)], moments, rtol=2e-6)
