"""The paths that only large sources or long queues take."""

import copy
import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mmpp_core import (
    MMPP,
    ConvergenceError,
    Deterministic,
    Erlang,
    Exponential,
    InputError,
    on_off,
    poisson,
    renewal,
)
from mmpp_core.models import Gamma
from mmpp_core.queues import solve_queue
from mmpp_core.queues.finite import curve, sweep
from mmpp_core.queues.finite import parts as ticks
from mmpp_core.queues.finite.delay import SETTLED, DelayTransform
from mmpp_core.queues.finite.ramaswami import Ramaswami, cyclic_reduction
from mmpp_core.queues.finite.sparse_lu import SparseLU
from tests.core.queues.test_finite import SOURCE, erlang
from tests.oracles.finite_queue import DenseQueue, simulated_waits, sparse_lengths


def ring(n, speeds=1.0, swing=0.8):
    generator = (np.roll(np.eye(n), 1, axis=1) - np.eye(n)) * np.reshape(speeds, (-1, 1))
    return MMPP(generator, 1 + swing * np.sin(2 * np.pi * np.arange(n) / n))


def exponential(mean):
    return [1], [[-1 / mean]]


SOURCES = {
    "cyclic": ring(22),
    "stiff": ring(22, np.geomspace(1e-4, 5, 22), swing=0.15),
    "regular": renewal(Erlang(22, 1.0)),
    "on-off": on_off(21, 1.0, 2.0, 1.0),
}
each_source = pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)


@pytest.mark.parametrize(
    ("name", "load", "levels"),
    [("cyclic", 0.9, 500), ("stiff", 0.9, 500), ("regular", 0.97, 300), ("on-off", 0.98, 1500)],
)
def test_ramaswamis_recursion_matches_a_sparse_chain(name, load, levels):
    source = SOURCES[name]
    slow, quick = 1.1 / source.mean_rate, load / source.mean_rate
    # A shape that is not quite whole is not taken as phase-type.
    queue = solve_queue(source, Gamma(2 + 1e-13, slow), overload={5: Gamma(2 + 1e-13, quick)})
    assert isinstance(queue._sweep, Ramaswami)
    expected = sparse_lengths(source, {1: erlang(slow), 5: erlang(quick)}, levels)
    assert_allclose(queue.length.pmf(range(70)), expected[:70], rtol=1e-7)
    assert_allclose(queue.length.mean(), expected @ np.arange(levels + 1), rtol=1e-7)


@pytest.mark.parametrize("load", [0.9, 0.999])
def test_ramaswamis_recursion_gives_pollaczek_and_khinchines_mean(load):
    service = Deterministic(load)
    queue = solve_queue(ring(22, swing=0.0), service, overload={4: service})
    assert isinstance(queue._sweep, Ramaswami)
    assert_allclose(queue.wait.mean(), load**2 / 2 / (1 - load), rtol=1e-7)


def test_cyclic_reduction_keeps_the_small_entries_of_g():
    moves = np.eye(6) * (1 - 1e-9) + np.roll(np.eye(6), 1, axis=1) * 1e-9
    ups = np.linspace(0.05, 0.25, 6)[:, None]
    blocks = np.array([(0.8 - ups) * moves, 0.2 * moves, 0.7 * ups * moves, 0.3 * ups * moves])
    g = np.zeros((6, 6))
    for _ in range(2000):
        g = blocks[0] + (blocks[1] + (blocks[2] + blocks[3] @ g) @ g) @ g
    assert g.min() < 1e-30
    assert_allclose(cyclic_reduction(blocks, 200), g, rtol=1e-6)


def test_cyclic_reduction_gives_up_on_a_series_that_it_would_have_to_cut():
    assert cyclic_reduction(np.array([0.6, 0.1, 0.1, 0.2]).reshape(4, 1, 1), 3) is None


@each_source
@pytest.mark.parametrize("load", [0.97, 1.0, 1.05])
def test_long_queues_match_a_sparse_chain(source, load):
    mean = load / source.mean_rate
    queue = solve_queue(
        source, Exponential(1.02 * mean), capacity=150, overload={9: Erlang(2, mean)}
    )
    expected = sparse_lengths(source, {1: exponential(1.02 * mean), 9: erlang(mean)}, 150)
    assert_allclose(queue.length.pmf(range(151)), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["cyclic", "stiff", "on-off"])
def test_a_held_ratio_matches_a_sparse_chain(name, monkeypatch):
    source, steps, step = SOURCES[name], [], sweep._Rows._step
    monkeypatch.setattr(sweep._Rows, "_step", lambda rows: steps.append(1) or step(rows))
    slow = 1.3 / source.mean_rate
    # The queue rises to the threshold and stays near it, with R held on both sides.
    queue = solve_queue(
        source, Exponential(slow), capacity=1200, overload={600: Exponential(slow / 2)}
    )
    assert len(steps) < 1100
    mirrored = sparse_lengths(source, {1: exponential(slow), 600: exponential(slow / 2)}, 1200)
    assert_allclose(queue.length.pmf(range(570, 630)), mirrored[570:630], rtol=1e-6)


@pytest.mark.parametrize("load", [0.6, 0.99])
def test_a_held_ratio_keeps_the_digits_of_a_tiny_loss(load):
    queue = solve_queue(
        ring(22, swing=0.0), Exponential(load), capacity=1000 if load < 0.9 else 9000
    )
    assert_allclose(queue.loss_probability, (1 - load) * load**queue.capacity, rtol=1e-9)


@each_source
@pytest.mark.parametrize("load", [0.5, 0.995])
def test_the_search_finds_the_first_capacity_on_the_curve(source, load):
    service = Deterministic(load / source.mean_rate)
    losses = curve.loss_curve(source, service, range(1, 301))
    for capacity in (1, 2, 17, 257, 290):
        if (loss := losses[capacity - 1]) > 1e-100:
            found = curve.least_capacity_and_loss(source, service, loss * (1 + 1e-7))
            assert found == (capacity, pytest.approx(loss, rel=1e-9, abs=0))


def test_a_search_that_overshoots_comes_back():
    """The loss falls off a cliff past the threshold, so its log is not convex."""
    services = {1: exponential(1.0), 40: exponential(0.1)}
    found, _ = curve.least_capacity_and_loss(
        SOURCE, Exponential(1.0), 1e-7, overload={40: Exponential(0.1)}
    )
    assert DenseQueue(SOURCE, services, found).loss <= 1e-7
    assert DenseQueue(SOURCE, services, found - 1).loss > 1e-7


@pytest.mark.parametrize(
    "source",
    [SOURCE, ring(4, 0.3, swing=1.0), MMPP([[-1e-4, 1e-4], [0.1, -0.1]], [1, 0.01])],
    ids=["map", "cyclic", "stiff"],
)
@pytest.mark.parametrize(("load", "threshold"), [(0.7, 3), (0.99, 6), (3.0, 25)])
def test_the_bound_on_unsettled_services_holds(source, load, threshold):
    mean = load / source.mean_rate
    overload = {threshold: Exponential(mean)}
    queue = solve_queue(source, Exponential(2 * mean), capacity=40, overload=overload)
    delay = DelayTransform(queue.occupancy, queue.occupancy.chain.process.d1, {})
    bounds = np.array([delay.unsettled(ahead) for ahead in range(39)])
    dense = DenseQueue(source, {1: exponential(2 * mean), threshold: exponential(mean)}, 40)
    assert (np.maximum.accumulate(dense.unsettled()[::-1])[::-1] <= bounds).all()
    assert bounds[-1] < 0.5


@pytest.mark.parametrize("kind", ["wait", "sojourn"])
def test_waits_past_the_settled_level_match_a_dense_chain(kind):
    source, services = (
        MMPP([[-1, 1], [2, -2]], [9.0, 14.0]),
        {1: exponential(0.5), 2: exponential(1)},
    )
    queue = solve_queue(source, Exponential(0.5), capacity=18, overload={2: Exponential(1)})
    ours, dense = getattr(queue, kind), DenseQueue(source, services, 18).delay(kind)
    assert ours._busy.unsettled(15) < SETTLED
    assert_allclose([ours.moment(2), ours.sf(40.0)], [dense.moment(2), dense.sf(40.0)], rtol=1e-6)


@pytest.mark.parametrize("speeds", [3.0, np.geomspace(1e-3, 1e3, 64)], ids=["cyclic", "stiff"])
def test_waits_by_sparse_factors_match_a_dense_chain(speeds):
    source, services = ring(64, speeds), {1: exponential(0.9), 3: exponential(0.5)}
    wait = solve_queue(source, Exponential(0.9), capacity=4, overload={3: Exponential(0.5)}).wait
    assert all(part.pattern for part in wait._busy.found)
    dense = DenseQueue(source, services, 4).delay("wait")
    assert_allclose([wait.moment(2), wait.sf(6.0)], [dense.moment(2), dense.sf(6.0)], rtol=1e-6)


def test_factors_that_fill_in_are_not_taken_as_sparse():
    assert SparseLU.of(np.random.default_rng(0).random((80, 80)) < 0.06) is None


@pytest.mark.parametrize("load", [0.7, 0.99])
def test_a_deterministic_tail_follows_erlangs_formula_in_any_order(load):
    def tail(x):
        with mp.workdps(200):
            gaps = [(k - mp.mpf(x)) * load for k in range(math.floor(x) + 1)]
            terms = (g**k * mp.exp(-g) / mp.factorial(k) for k, g in enumerate(gaps))
            return float(1 - (1 - mp.mpf(load)) * mp.fsum(terms))

    wait = solve_queue(poisson(load), Deterministic(1), overload={6: Deterministic(1)}).wait
    for x in (2.5, 0.3, 11.0, 7.7, 25.2, 90.5 if load > 0.9 else 30.5, 1.0):
        assert_allclose(wait.sf(x), tail(x), rtol=1e-8)


def test_a_deterministic_tail_with_a_threshold_matches_a_simulation():
    wait = solve_queue(poisson(0.95), Deterministic(1), overload={8: Deterministic(0.6)}).wait
    sample = simulated_waits(0.95, [1.0], 0.6, threshold=8, capacity=1000)
    for x in (0.5, 3.3, 5.9):
        assert_allclose(wait.sf(x), (sample > x).mean(), rtol=0.04)


def test_step_counts_that_miss_some_probability_are_not_rescaled(monkeypatch):
    logs = ticks.log_poisson_counts
    monkeypatch.setattr(ticks, "log_poisson_counts", lambda *call: logs(*call) - 1e-5)
    with pytest.raises(ConvergenceError, match="total probability"):
        solve_queue(SOURCE, Deterministic(1), capacity=3)


def test_a_limits_error_can_be_rebuilt_from_its_arguments():
    with pytest.raises(InputError, match=r"phase-type\. Aggregate") as caught:
        solve_queue(poisson(1e6), Deterministic(1), capacity=3)
    assert str(copy.deepcopy(caught.value)) == str(caught.value)
