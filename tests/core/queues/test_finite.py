import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mmpp_core import (
    MAP,
    BirthDeathMMPP,
    Deterministic,
    Erlang,
    Exponential,
    InputError,
    example,
    poisson,
)
from mmpp_core.models import Empirical, Gamma, Mixture, PhaseType
from mmpp_core.queues import solve_queue
from mmpp_core.queues.finite import chain, loss_curve, parts, sweep
from mmpp_core.queues.finite.curve import least_capacity_and_loss
from tests.oracles.finite_queue import DenseQueue, poisson_queue
from tests.reference import REFERENCE
from tests.strategies import maps, quick

SOURCE = MAP([[-3, 0.5], [0.1, -0.6]], [[2, 0.5], [0.2, 0.3]])
COXIAN = ([0.7, 0.3], [[-3, 1], [0.5, -1]])


def erlang(mean):
    return [1, 0], [[-2 / mean, 2 / mean], [0, -2 / mean]]


def find(tree, key):
    if key in tree:
        return tree[key]
    return next(filter(None, (find(v, key) for v in tree.values() if isinstance(v, dict))), None)


def voice(*, unit=1.0):
    model = find(REFERENCE, "heffes_lucantoni")["130"]
    return BirthDeathMMPP(*(np.array(model[key]) * unit for key in ("birth", "death", "rates")))


@pytest.fixture(params=["phases", "uniformization"])
def form(request, monkeypatch):
    """Sends Erlang times down each of their two paths, the second being that of any service."""
    if request.param == "uniformization":
        monkeypatch.setattr(chain, "prepared", parts.UniformizedPart)


@pytest.mark.parametrize("load", [1e-6, 0.5, 1.0, 1.3, 30.0])
@pytest.mark.parametrize("capacity", [1, 2, 40])
def test_mm1k(form, load, capacity):
    queue = solve_queue(poisson(load), Exponential(1.0), capacity=capacity)
    expected = load ** np.arange(capacity + 1.0)
    expected /= expected.sum()
    assert_allclose(queue.loss_probability, expected[-1], rtol=1e-9)
    assert_allclose(queue.length.pmf(range(capacity + 1)), expected, rtol=1e-9)
    found = expected[:-1] / expected[:-1].sum()
    assert_allclose(queue.length_at_departures.pmf(range(capacity)), found, rtol=1e-9)
    assert_allclose(queue.wait.mean(), found @ np.arange(capacity), rtol=1e-9)


def arrivals_in(part, rate, k):
    rate = mp.mpf(rate)
    if isinstance(part, Gamma):
        shape, odds = mp.mpf(part.shape), rate * part.mean / part.shape
        return mp.binomial(shape + k - 1, k) * odds**k / (1 + odds) ** (shape + k)
    pairs = zip(part.weights, part.times, strict=True)
    return mp.fsum(w * mp.exp(-rate * t) * (rate * t) ** k for w, t in pairs) / mp.factorial(k)


@pytest.mark.parametrize("load", [2**-7, 0.5, 1.0, 4.0])
@pytest.mark.parametrize(
    "service",
    [
        Deterministic(1.0),
        Gamma(0.25, 1.0),
        Erlang(64, 1.0),
        Empirical([0, 0.5, 1, 2.5]),
        Mixture([Deterministic(0.5), Erlang(2, 1.5)], [1, 1]),
    ],
    ids=repr,
)
def test_mg1k_keeps_the_digits_of_tiny_losses(service, load):
    expected = poisson_queue(
        lambda k: mp.fsum(w * arrivals_in(part, load, k) for w, part in service.parts), load, 50
    )
    queue = solve_queue(poisson(load), service, capacity=50)
    assert_allclose(queue.loss_probability, expected[-1], rtol=1e-8)
    assert_allclose(queue.length.pmf(range(51)), expected, rtol=1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_published_voice_losses_in_any_unit(unit):
    expected = find(REFERENCE, "heffes_lucantoni_130_capacity_20")
    source, service = voice(unit=unit), Deterministic(1 / 3 / unit)
    plain = solve_queue(source, service, capacity=20)
    assert_allclose(plain.loss_probability, expected["loss"], rtol=1e-7)
    controlled = solve_queue(
        source, service, capacity=20, overload={11: Deterministic(0.25 / unit)}
    )
    assert_allclose(
        controlled.loss_probability, expected["loss_with_service_0_25_from_11_present"], rtol=1e-7
    )


@pytest.mark.parametrize("capacity", [1, 2, 3, 4, 9])
def test_thresholds_match_a_dense_chain(capacity):
    dense = DenseQueue(SOURCE, {1: COXIAN, 3: erlang(0.4), 5: ([1], [[-0.5]])}, capacity)
    overload = {3: Erlang(2, 0.4), 5: Exponential(2.0)}
    queue = solve_queue(SOURCE, PhaseType(*COXIAN), capacity=capacity, overload=overload)
    counts = range(capacity + 1)
    assert_allclose(queue.length.pmf(counts), dense.length, rtol=1e-10)
    assert_allclose(queue.length_at_arrivals.pmf(counts), dense.length_at_arrivals, rtol=1e-10)


@settings(quick, max_examples=20)
@given(maps(max_states=4), st.sampled_from([0.01, 0.7, 1 - 1e-9, 1.0, 1.5, 50]), st.integers(1, 9))
def test_stiff_sources_match_a_dense_chain(source, load, capacity):
    mean = load / source.mean_rate
    dense = DenseQueue(source, {1: erlang(mean)}, capacity)
    queue = solve_queue(source, Erlang(2, mean), capacity=capacity)
    assert_allclose(queue.loss_probability, dense.loss, rtol=1e-8)
    assert_allclose(queue.length.pmf(range(capacity + 1)), dense.length, rtol=1e-8)


@settings(quick, max_examples=20)
@given(maps(max_states=3, orders=1), st.sampled_from([0.001, 0.7, 1.0, 2]), st.integers(1, 25))
def test_uniformization_matches_a_dense_chain(source, load, capacity):
    mean = load / source.mean_rate
    dense = DenseQueue(source, {1: erlang(mean)}, capacity)
    queue = solve_queue(source, Gamma(2 + 1e-12, mean), capacity=capacity)
    assert_allclose(queue.loss_probability, dense.loss, rtol=1e-7)
    assert_allclose(queue.length.pmf(range(capacity + 1)), dense.length, rtol=1e-7)


def test_two_regime_matches_a_dense_chain():
    model = example("two-regime")
    queue = solve_queue(model.source, model.service, capacity=2)
    dense = DenseQueue(model.source, {1: erlang(0.1)}, 2)
    assert_allclose(queue.length_at_arrivals.pmf(range(3)), dense.length_at_arrivals, rtol=1e-9)


def test_thresholds_without_a_capacity():
    queue = solve_queue(SOURCE, Exponential(3.0), overload={4: Exponential(0.3)})
    dense = DenseQueue(SOURCE, {1: ([1], [[-1 / 3]]), 4: ([1], [[-1 / 0.3]])}, 110)
    assert queue.loss_probability == 0
    assert_allclose(queue.length.pmf(range(60)), dense.length[:60], rtol=1e-8)


def test_a_slow_stretch_beyond_empty_levels_is_found():
    overload = {40: Exponential(10.0), 160: Exponential(0.5)}
    queue = solve_queue(poisson(1.0), Exponential(0.01), overload=overload)
    capped = solve_queue(poisson(1.0), Exponential(0.01), overload=overload, capacity=1_000)
    assert queue.length.mean() > 100
    assert_allclose(queue.length.mean(), capped.length.mean(), rtol=1e-9)


def test_the_curve_matches_each_capacity():
    service, overload, capacities = Deterministic(1 / 3), {11: Gamma(2.5, 0.25)}, [40, 1, 11, 12, 1]
    each = [solve_queue(voice(), service, capacity=k, overload=overload) for k in capacities]
    curve = loss_curve(voice(), service, capacities, overload=overload)
    assert_allclose(curve, [queue.loss_probability for queue in each], rtol=1e-9)


@pytest.mark.parametrize("target", [0.9, 0.4, 1e-2, 1e-6])
def test_least_capacity_is_the_first_to_meet_the_target(target):
    least, _ = least_capacity_and_loss(voice(), Deterministic(1 / 3), target)
    losses = loss_curve(voice(), Deterministic(1 / 3), [least, max(least - 1, 1)])
    assert losses[0] <= target
    assert least == 1 or losses[1] > target


def test_least_capacity_may_not_exist():
    assert least_capacity_and_loss(poisson(2.0), Exponential(1.0), 0.4) is None
    assert least_capacity_and_loss(poisson(1.0), Exponential(1.0), 1e-3, most=300) is None


@pytest.mark.parametrize("patch", [("_KEPT_ENTRIES", 28), ("_COMPILED_LEVELS", 0)], ids=str)
def test_the_paths_for_long_queues_agree(patch, monkeypatch):
    def lengths():
        service = Mixture([Deterministic(0.5), PhaseType(*COXIAN)], [1, 1])
        queue = solve_queue(SOURCE, service, capacity=60, overload={9: Erlang(2, 0.2)})
        return queue.length_at_arrivals.pmf(range(61))

    expected = lengths()
    monkeypatch.setattr(sweep, *patch)
    assert_allclose(lengths(), expected, rtol=1e-11)


def test_a_loss_below_floating_point_is_zero():
    queue = solve_queue(poisson(0.1), Deterministic(1.0), capacity=1000)
    assert queue.loss_probability == 0
    assert_allclose(queue.wait.mean(), 0.1 / 1.8, rtol=1e-10)


def test_limits():
    with pytest.raises(InputError, match="1,000,001"):
        solve_queue(poisson(1.0), Exponential(1.0), capacity=1_000_001)
    with pytest.raises(InputError, match="10,973"):
        loss_curve(example("voice-134").source, Exponential(1.0), [5, 11_000])
    with pytest.raises(InputError, match="must be a list"):
        loss_curve(SOURCE, Exponential(1.0), 5)
    with pytest.raises(InputError, match="Aggregate its fastest states"):
        solve_queue(BirthDeathMMPP([1e9], [1e9], [1, 2]), Deterministic(1.0), capacity=5)
