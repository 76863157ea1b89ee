from itertools import combinations

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.reduction.scoring import exponential_waits
from mmpp_core.reduction.segmentation import OrderedStates, Segmentation
from mmpp_core.reduction.suggestion import best_partitions
from tests.strategies import birth_death_mmpps, mmpps

DISSERTATION = ["voice-60", "voice-120", "voice-134", "two-regime", "random-100"]
VOICE = mc.example("voice-134")
MIXED = mc.example("mixed-classes")


def size(process, partition):
    return mc.aggregate(process, partition).process.n_states


def curve_error(process, partition, **options):
    return mc.curve_errors(process, mc.aggregate(process, partition, **options).process).worst


def wait_errors(process, partition, service):
    """Of the mean and of the 99.9th percentile."""
    true = mc.solve_queue(process, service).wait
    wait = mc.solve_queue(mc.aggregate(process, partition).process, service).wait
    return abs(wait.mean() / true.mean() - 1), abs(wait.ppf(0.999) / true.ppf(0.999) - 1)


@pytest.mark.parametrize("name", [*DISSERTATION, "mixed-classes"])
def test_the_curves_are_as_good_as_those_of_the_examples_own_sets(name):
    example = mc.example(name)
    source, states = example.source, size(example.source, example.partition)
    partition = mc.suggest_partition(source, states=states)
    assert size(source, partition) <= states
    assert curve_error(source, partition) <= curve_error(source, example.partition)


@pytest.mark.parametrize("name", DISSERTATION)
def test_the_mean_wait_is_as_good_as_the_dissertations(name):
    example = mc.example(name)
    source, service = example.source, example.service
    states = size(source, example.partition)
    partition = mc.suggest_partition(source, states=states, service=service)
    mean, tail = wait_errors(source, partition, service)
    their_mean, their_tail = wait_errors(source, example.partition, service)
    assert size(source, partition) <= states
    assert mean <= their_mean
    assert tail <= max(their_tail, 0.1)
    assert curve_error(source, partition) <= max(their_mean, 0.01)


@pytest.mark.parametrize("order", ["high-first", "ascending"])
def test_it_matches_trying_every_partition_of_a_small_model(order):
    process = mc.BirthDeathMMPP(*np.random.default_rng(4).uniform(0.1, 3, (2, 9)), np.arange(10))
    texts = [f"0-{a - 1}:1, {a}-{b - 1}:1, {b}-9:1" for a, b in combinations(range(1, 10), 2)]
    texts += [f"0-{a - 1}:{s}, {a}-9:{3 - s}" for a in range(1, 10) for s in (1, 2)]
    best = min(curve_error(process, text, order=order) for text in texts)
    partition = mc.suggest_partition(process, states=3, order=order)
    assert curve_error(process, partition, order=order) <= best * (1 + 1e-9)


def test_a_tolerance_gives_the_fewest_states_that_meet_it():
    source = mc.example("two-regime").source
    partition = mc.suggest_partition(source, tolerance=0.005)
    fewer = mc.suggest_partition(source, tolerance=0.005, states=size(source, partition) - 1)
    assert curve_error(source, partition) <= 0.005 < curve_error(source, fewer)


def test_a_tolerance_bounds_the_mean_wait_too():
    partition = mc.suggest_partition(VOICE.source, tolerance=0.045, service=VOICE.service)
    assert curve_error(VOICE.source, partition) <= 0.045
    assert wait_errors(VOICE.source, partition, VOICE.service)[0] <= 0.045


def test_a_tolerance_past_the_searched_sizes_is_still_met():
    source = mc.example("random-100").source
    partition = mc.suggest_partition(source, tolerance=1e-5)
    assert 24 < size(source, partition) < 100
    assert curve_error(source, partition) <= 1e-5


def test_a_shuffled_chain_is_grouped_by_rate():
    chain = mc.on_off(11, 1.0, 2.0, 3.0)
    mixing = np.random.default_rng(0).permutation(12)
    shuffled = mc.MMPP(chain.generator[np.ix_(mixing, mixing)], chain.rates[mixing])
    best = curve_error(chain, mc.suggest_partition(chain, states=2))
    assert curve_error(shuffled, mc.suggest_partition(shuffled, states=3)) <= best * (1 + 1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_time_unit_changes_nothing(scale):
    def suggestion(unit):
        source = mc.on_off(30, 50 * unit, 70 * unit, 0.2 / unit)
        return mc.suggest_partition(source, states=3, service=mc.Erlang(2, 0.36 * unit))

    assert suggestion(scale) == suggestion(1.0)


def test_budgets_in_one_pass_give_what_each_gives_alone():
    source, shares = mc.example("two-regime").source, []
    found = dict(best_partitions(source, [5, 1, 3, 100], progress=shares.append))
    assert list(found) == [1, 3, 5, 100]
    assert found == {k: mc.suggest_partition(source, states=k) for k in found}
    assert found[100] == mc.Partition(())
    assert np.all(np.diff([curve_error(source, p) for p in found.values()]) < 0)
    assert np.all(np.diff(shares) >= 0)
    assert (shares[0], shares[-1]) == (0, 1)


def test_progress_can_stop_the_search():
    def stop(share):
        if share > 0.3:
            raise mc.InputError("stopped")

    with pytest.raises(mc.InputError, match="stopped"):
        mc.suggest_partition(VOICE.source, states=4, progress=stop)


def test_the_largest_model_gets_a_partition():
    source = mc.on_off(4999, 581.8, 708.8, 1 / 20.53)
    assert curve_error(source, mc.suggest_partition(source, states=4)) < 1e-4


@pytest.mark.parametrize(("load", "orders"), [(None, 12), (0.999, 2)])
@settings(max_examples=10, deadline=None, derandomize=True, phases=[Phase.generate])
@given(data=st.data())
def test_any_model_gets_a_partition_within_its_budget(load, orders, data):
    shape = {"min_states": 4, "orders": orders}
    process = data.draw(birth_death_mmpps(**shape) | mmpps(**shape))
    service = load and mc.Exponential(load / process.mean_rate)
    small = mc.aggregate(process, mc.suggest_partition(process, states=3, service=service)).process
    assert small.n_states <= 3
    assert_allclose(small.mean_rate, process.mean_rate, rtol=1e-8)


@pytest.mark.parametrize("order", ["high-first", "ascending"])
@pytest.mark.parametrize("source", [VOICE.source, MIXED.source])
def test_the_searchs_models_and_waits_are_the_exact_ones(source, order):
    line = OrderedStates(source, np.arange(source.n_states), order)
    cutting = Segmentation((0, 31, 45, source.n_states), (1, 2, 2))
    masses, rates, generators = line.models([cutting])
    exact = mc.aggregate(source, line.partition(cutting), order=order).process
    assert_allclose(generators[0] * source.mean_rate, exact.generator, rtol=1e-7)
    assert_allclose(rates[0] * source.mean_rate, exact.rates, rtol=1e-7)

    mean = 0.9 / source.mean_rate
    wait = mc.solve_queue(exact, mc.Exponential(mean)).wait
    figures = exponential_waits(masses, 0.9 * rates, 0.9 * generators, [1e-3], np.array([100.0]))
    assert_allclose(np.ravel(figures) * mean, [wait.mean(), wait.ppf(0.999)], rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": 0}, "states"),
        ({"states": 2.5}, "states"),
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"order": "up"}, "order"),
        ({"service": 0.3}, "service"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.suggest_partition(VOICE.source, **options)


@pytest.mark.parametrize("states", [4, 500])
def test_an_overloaded_service_is_refused(states):
    with pytest.raises(mc.OverloadError):
        mc.suggest_partition(VOICE.source, states=states, service=mc.Deterministic(0.4))
