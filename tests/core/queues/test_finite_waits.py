import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gammaincc

from mmpp_core import MMPP, Deterministic, Erlang, Exponential, poisson
from mmpp_core.models import Empirical, Gamma, PhaseType
from mmpp_core.queues import solve_queue
from mmpp_core.queues.finite.delay import DelayTransform
from tests.core.queues.test_finite import COXIAN, SOURCE, erlang, voice
from tests.oracles.finite_queue import DenseQueue, simulated_waits
from tests.strategies import maps, quick

KINDS = ["wait", "virtual_wait", "sojourn"]


def assert_same(ours, dense, times):
    orders = [1, 2, 3]
    assert_allclose([ours.moment(k) for k in orders], [dense.moment(k) for k in orders], rtol=1e-8)
    assert_allclose(ours.sf(times), [dense.sf(x) for x in times], rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("capacity", [2, 5])
@pytest.mark.parametrize("shape", [2, 2 + 1e-13], ids=["phases", "uniformization"])
@pytest.mark.parametrize("controlled", [False, True])
def test_delays_match_a_dense_chain(kind, capacity, shape, controlled):
    services = {1: erlang(0.8), 3: erlang(0.3), 4: COXIAN} if controlled else {1: erlang(0.8)}
    overload = {3: Gamma(shape, 0.3), 4: PhaseType(*COXIAN)} if controlled else None
    queue = solve_queue(SOURCE, Gamma(shape, 0.8), capacity=capacity, overload=overload)
    dense = DenseQueue(SOURCE, services, capacity).delay(kind)
    assert_same(getattr(queue, kind), dense, [0, 4.0])


@settings(quick, max_examples=20)
@given(maps(max_states=3, orders=6), st.sampled_from([0.1, 1.0, 3.0]), st.sampled_from(KINDS))
def test_delays_from_stiff_sources(source, load, kind):
    mean = load / source.mean_rate
    queue = solve_queue(source, Erlang(2, mean), capacity=4, overload={3: Erlang(2, mean / 2)})
    dense = DenseQueue(source, {1: erlang(mean), 3: erlang(mean / 2)}, 4).delay(kind)
    assert_allclose(getattr(queue, kind).moment(2), dense.moment(2), rtol=1e-6)
    assert_allclose(getattr(queue, kind).sf(mean), dense.sf(mean), rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("load", [0.5, 1.0, 2.0])
def test_far_tails_of_mm1k(load, unit):
    sojourn = solve_queue(poisson(load / unit), Exponential(unit), capacity=500).sojourn
    stages = np.arange(1.0, 501)
    found = load**stages / (load**stages).sum()
    for tail in [0.5, 1e-3, 1e-12, 1e-30]:
        assert_allclose(found @ gammaincc(stages, sojourn.isf(tail) / unit), tail, rtol=1e-5)
    variance = found @ (stages + (stages - found @ stages) ** 2)
    assert_allclose(sojourn.var() / unit**2, variance, rtol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("capacity", "overload"), [(20, {}), (6, {3: 0.25, 4: 0.4}), (None, {2: 0.1})], ids=str
)
def test_deterministic_tails_integrate_to_the_moments(kind, capacity, overload):
    """The tails come from polynomials, and the moments from the transform."""
    overload = {level: Deterministic(time) for level, time in overload.items()}
    queue = solve_queue(voice(), Deterministic(0.35), capacity=capacity, overload=overload)
    delay = getattr(queue, kind)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    x = 0.05 * (np.arange(140)[:, None] + (nodes + 1) / 2)
    tail = delay.sf(x, atol=1e-15) * weights * 0.025
    assert_allclose([tail.sum(), (2 * x * tail).sum()], [delay.mean(), delay.moment(2)], rtol=1e-7)


def test_the_inverted_tail_agrees_with_the_deterministic_one():
    times, twins = [0, 0.1, 0.5, 3.1, 6.1, 7], Empirical([1 / 3, 1 / 3 + 1e-13])
    exact = solve_queue(voice(), Deterministic(1 / 3), capacity=20).wait
    assert_allclose(solve_queue(voice(), twins, capacity=20).wait.sf(times), exact.sf(times), 1e-4)


def test_a_long_full_queue_keeps_its_variance():
    short, long = (
        solve_queue(poisson(3.0), Deterministic(1.0), capacity=k).wait for k in (60, 5_000)
    )
    assert_allclose(long.var(), short.var(), rtol=1e-7)
    assert_allclose(long.ppf(0.999) - 5_000, short.ppf(0.999) - 60, rtol=1e-4)


def test_discrete_services_with_a_threshold_match_a_simulation():
    times, quick_time = [0.2, 0.9, 2.0], 0.4
    overload = {4: Deterministic(quick_time)}
    wait = solve_queue(poisson(1.5), Empirical(times), capacity=6, overload=overload).wait
    sample = simulated_waits(1.5, times, quick_time, threshold=4, capacity=6)
    assert_allclose(wait.std(), sample.std(), rtol=0.02)
    assert_allclose(wait.sf([1.05, 2.55]), [(sample > x).mean() for x in (1.05, 2.55)], rtol=0.03)


def test_a_quantile_beside_the_longest_wait():
    """Each service starts alone, and the next arrival waits out the rest of it."""
    wait = solve_queue(poisson(20.0), Empirical([1, 3]), capacity=2).wait
    assert_allclose(wait.ppf(0.999), 3 + np.log(0.998) / 20, rtol=1e-3)


def test_room_for_one_means_no_wait():
    queue = solve_queue(SOURCE, Empirical([1, 3]), capacity=1)
    assert queue.wait.ppf(0.999) == queue.virtual_wait.std() == 0
    assert_allclose([queue.sojourn.sf(2.0), queue.sojourn.var()], [0.5, 1], rtol=1e-12)
    assert_allclose(solve_queue(SOURCE, Exponential(1), capacity=1).sojourn.sf(2.0), np.exp(-2))


def test_a_threshold_that_changes_nothing_leaves_the_endless_queue():
    service = Exponential(1.0)
    wait = solve_queue(poisson(0.8), service, overload={5: service}).wait
    times = np.array([1.0, 30, 120])
    assert_allclose(wait.sf(times), 0.8 * np.exp(-0.2 * times), rtol=1e-6)
    assert_allclose(wait.moment(2), 40, rtol=1e-9)


@pytest.mark.parametrize(
    "shape", [Exponential(1), Deterministic(1)], ids=["phases", "uniformization"]
)
def test_levels_that_a_light_load_never_fills_are_left_out_of_the_wait(shape, monkeypatch):
    source = MMPP([[-1, 1], [2, -2]], [0.02, 0.11])
    followed, detail = [], DelayTransform.detail
    monkeypatch.setattr(
        DelayTransform, "detail", lambda *call: followed.append(call[2]) or detail(*call)
    )

    def figures():
        followed.clear()
        wait = solve_queue(source, shape, overload={6: shape.with_mean(0.5)}).wait
        return [*wait.sf([0.5, 4, 12]), wait.std()], len(followed)

    found, levels = figures()
    monkeypatch.setattr(DelayTransform, "_bound_beyond", lambda *_: np.full(1000, np.inf))
    expected, all_levels = figures()
    assert found == pytest.approx(expected, rel=1e-9, abs=0)
    assert levels < 0.8 * all_levels
