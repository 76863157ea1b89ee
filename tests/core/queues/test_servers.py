import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mmpp_core as mc
from tests.oracles.structured import PlainServers, erlang_b, erlang_c
from tests.strategies import maps, quick

BURSTY = mc.MAP([[-3.5, 0.2], [0.1, -0.7]], [[3.0, 0.3], [0.2, 0.4]])


def solve(process, means, servers, capacity=None):
    overload = {start: mc.Exponential(mean) for start, mean in means.items() if start > 1}
    service = mc.Exponential(means[1])
    return mc.solve_queue(process, service, servers=servers, capacity=capacity, overload=overload)


@pytest.mark.parametrize(("offered", "servers"), [(1.5, 2), (2, 30), (990, 1000), (5 - 1e-6, 5)])
def test_poisson_arrivals_give_erlang_c(offered, servers):
    q, delayed, decay = (
        solve(mc.poisson(offered), {1: 1}, servers),
        erlang_c(offered, servers),
        servers - offered,
    )
    x = np.array([0, 1, 100]) / decay
    assert_allclose(q.wait.sf(x), delayed * np.exp(-decay * x), rtol=1e-7)
    assert_allclose(q.virtual_wait.mean(), delayed / decay, rtol=1e-7)
    assert_allclose(q.length.mean(), offered * (1 + delayed / decay), rtol=1e-7)
    assert_allclose([q.decay_rate, q.load], [decay, offered / servers], rtol=1e-6)
    assert (q.loss_probability, q.simulated) == (0, False)


@pytest.mark.parametrize(("offered", "servers"), [(1, 2), (1, 100), (900, 1000), (5000, 800)])
def test_no_waiting_room_gives_erlang_b(offered, servers):
    q = solve(mc.poisson(offered), {1: 1}, servers, servers)
    assert_allclose(q.loss_probability, erlang_b(offered, servers), rtol=1e-10)
    assert (q.wait.mean(), q.wait.sf(0), q.wait.ppf(0.999), q.decay_rate) == (0, 0, 0, math.inf)
    assert_allclose([q.sojourn.moment(3), q.sojourn.sf(20)], [6, math.exp(-20)], rtol=1e-9)


@pytest.mark.parametrize(
    ("means", "servers", "capacity"),
    [
        ({1: 1.0}, 3, 4),
        ({1: 1.0}, 2, 17),
        ({1: 9.0}, 3, 12),
        ({1: 0.6}, 3, None),
        ({1: 2.0, 5: 0.7}, 2, 9),
        ({1: 2.0, 2: 1.0, 3: 3.0, 6: 0.5}, 3, 8),
        ({1: 1.0, 3: 9.0, 20: 1.0}, 4, 7),
        ({1: 2.0, 4: 1.0}, 2, 5),
        ({1: 0.5, 4: 0.2}, 2, None),
        ({1: 0.8, 2: 0.3}, 3, None),
    ],
)
def test_every_figure_matches_the_chain_written_out(means, servers, capacity):
    q, plain = (
        solve(BURSTY, means, servers, capacity),
        PlainServers(BURSTY, means, servers, capacity or 32),
    )
    assert not q.simulated
    n = np.arange(capacity + 1 if capacity else 12)
    for found, masses in [
        (q.length, plain.length),
        (q.length_at_arrivals, plain.at_arrivals),
        (q.length_at_departures, plain.at_departures),
    ]:
        assert_allclose(found.pmf(n), masses[n], rtol=1e-7)
        assert_allclose(found.sf(2), masses[3:].sum(), rtol=1e-7)
        assert_allclose(found.moment(2), masses @ np.arange(len(masses)) ** 2, rtol=1e-6)
    assert_allclose(q.loss_probability, plain.at_arrivals[-1] if capacity else 0, rtol=1e-7)
    for found, time in [
        (q.wait, plain.time()),
        (q.virtual_wait, plain.time(virtual=True)),
        (q.sojourn, plain.time(served=True)),
    ]:
        assert_allclose(
            [found.mean(), found.moment(3)], [time.moment(1), time.moment(3)], rtol=1e-5
        )
        assert_allclose(found.sf([0, 1.5]), [time.sf(0), time.sf(1.5)], rtol=1e-6)
    assert_allclose(time.sf(found.ppf(0.99)), 0.01, rtol=1e-6)


@pytest.mark.parametrize("means", [{1: 1.0}, {1: 0.5, 4: 0.8}, {1: 3.0, 4: 0.3}, {1: 3.0, 2: 0.3}])
def test_the_decay_rate_is_the_slope_of_the_tail(means):
    q = solve(BURSTY, means, 3)
    near, far = q.wait.isf([1e-11, 1e-12])
    assert_allclose(q.decay_rate, math.log(10) / (far - near), rtol=1e-2)


@quick
@given(
    maps(max_states=4, orders=8),
    st.integers(2, 12),
    st.sampled_from([(0.01, None), (0.9, None), (0.99999, None), (0.3, 40), (1, 900), (50, 900)]),
)
def test_littles_law_holds_for_stiff_models(process, servers, case):
    load, capacity = case
    mean = load * servers / process.mean_rate
    q = solve(process, {1: mean}, servers, capacity)
    admitted = process.mean_rate * (1 - q.loss_probability)
    assert_allclose(q.length.mean(), admitted * q.sojourn.mean(), rtol=1e-6)
    assert_allclose(q.length.sf(np.arange(servers)).sum(), admitted * mean, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(("means", "capacity"), [({1: 1}, None), ({1: 1}, 9), ({1: 1, 4: 0.5}, 9)])
def test_the_time_unit_does_not_matter(unit, means, capacity):
    def figures(scale):
        process = mc.MAP(BURSTY.d0 / scale, BURSTY.d1 / scale)
        q = solve(process, {n: mean * scale for n, mean in means.items()}, 3, capacity)
        return [q.wait.std() / scale, q.sojourn.sf(scale), q.decay_rate * scale, q.length.mean()]

    assert_allclose(figures(unit), figures(1), rtol=1e-9)


def test_a_million_places_behave_as_no_limit_or_as_always_full():
    q, unlimited = solve(BURSTY, {1: 1}, 2, 10**6), solve(BURSTY, {1: 1}, 2)
    assert_allclose(q.wait.sf([0, 1, 900]), unlimited.wait.sf([0, 1, 900]), rtol=1e-8)
    full = solve(BURSTY, {1: 8 / BURSTY.mean_rate}, 2, 10**6)
    assert_allclose(full.loss_probability, 0.75, rtol=1e-9)
    assert_allclose(full.wait.ppf(0.5), 4e6 / BURSTY.mean_rate, rtol=1e-4)


def test_phases_too_rare_for_a_float_do_no_harm():
    process = mc.on_off(150, 1, 999, 20)
    q = solve(process, {1: 0.1}, 2)
    assert process.stationary.min() == 0
    assert_allclose(q.length.mean(), process.mean_rate * q.sojourn.mean(), rtol=1e-9)


def test_thresholds_with_too_many_states_are_simulated():
    means = {1: 1.0, 10: 0.9, 20: 0.8, 30: 0.7}
    q = solve(mc.poisson(30), means, 40)
    assert q.simulated
    assert_allclose(q.length.mean(), 30 * q.sojourn.mean(), rtol=0.02)


@pytest.mark.parametrize(
    ("lines", "servers", "capacity", "message"),
    [
        (1, 2, 10**6 + 1, "capacity is 1,000,001, and the limit"),
        (99, 2, 20_001, "source is 20,000"),
        (1, 10**30, None, "Use fewer servers"),
        (4999, 2, None, "Reduce the model"),
    ],
)
def test_sizes_past_the_limits_are_refused(lines, servers, capacity, message):
    with pytest.raises(mc.InputError, match=message):
        solve(mc.on_off(lines, 1, 1, 1), {1: 1e-4}, servers, capacity).decay_rate  # noqa: B018
