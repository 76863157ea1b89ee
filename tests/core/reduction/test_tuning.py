import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

import mmpp_core as mc
from mmpp_core.reduction.small_model import (
    SmallQueues,
    chain_of,
    curves_of,
    derivatives_of,
    parameters_of,
    process_of,
)
from mmpp_core.reduction.tuning import tuned_models
from mmpp_core.reduction.waits import load_grids
from tests.strategies import birth_death_mmpps

FIXED = mc.Deterministic(1.0)
LINES = mc.on_off(12, 20.0, 30.0, 1.0)
SMALL = mc.BirthDeathMMPP([0.02, 0.3, 0.001], [0.05, 0.1, 0.04], [0.5, 2.0, 0.1, 6.0])
SCALES = mc.superpose(mc.on_off(2, 1.0, 1.0, 8.0), mc.on_off(1, 300.0, 300.0, 1.0))


def waits(process, service, loads):
    services = [service.with_mean(load / process.mean_rate) for load in loads]
    return np.array([mc.solve_queue(process, each).wait.mean() for each in services])


@pytest.mark.parametrize(
    "service", [FIXED, mc.Gamma(0.4, 1.0), mc.PhaseType([0.5, 0.5], [[-1, 0], [0, -9]])]
)
def test_the_batched_waits_and_their_slopes_agree_with_the_exact_solver(service):
    x, loads = parameters_of(SMALL), np.array([0.1, 0.75, 0.999])
    queues = SmallQueues(chain_of(x), service.with_mean(1.0), loads)
    assert_allclose(queues.waits, waits(SMALL, service, loads) * SMALL.mean_rate, rtol=1e-8)
    move = 1e-5 * np.random.default_rng(0).normal(size=len(x))
    up, down = (waits(process_of(y, 1.0, ""), service, loads) for y in (x + move, x - move))
    assert_allclose(queues.jacobian(derivatives_of(x)) @ move, (up - down) / 2, rtol=1e-5)


def test_the_small_chains_curves_agree_with_the_descriptors():
    x, points = parameters_of(SMALL), np.geomspace(1e-4, 1e4, 9)
    process = process_of(x, 1.0, "")
    expected = np.append(mc.sqsd(process, points / 2 / np.pi), mc.dispersion(process, points))
    assert_allclose(curves_of(chain_of(x), points, points), expected, rtol=1e-9)


def test_the_checked_loads_span_the_range_and_none_is_fitted():
    fitted, checked = load_grids(0.75, 0.98)
    assert_allclose(checked[[0, -1]], [0.75, 0.98])
    assert (fitted[:-1] < checked).all()
    assert (checked < fitted[1:]).all()


@pytest.mark.parametrize("lines", [60, 500])
def test_six_states_keep_the_wait_and_dispersion_of_voice_lines(lines):
    source = mc.on_off(lines, 581.8, 708.8, 1 / 20.53, unit="ms")
    result = mc.reduce(source, states=6, service=FIXED)
    small, loads = result.process, np.linspace(0.755, 0.975, 7)
    between = abs(waits(small, FIXED, loads) / waits(source, FIXED, loads) - 1).max()
    assert (small.n_states, small.unit, result.method) == (6, "ms", "tuned")
    assert_allclose(small.mean_rate, source.mean_rate, rtol=1e-13)
    assert result.errors.mean_wait < 0.01
    assert result.errors.mean_wait / 10 < between < min(0.01, 2 * result.errors.mean_wait)
    assert result.errors.dispersion == mc.curve_errors(source, small).dispersion < 0.02


def test_several_time_scales_are_fitted_better_than_by_heffes_or_a_partition():
    errors = mc.reduce(SCALES, states=4).errors
    sets = mc.aggregate(SCALES, mc.suggest_partition(SCALES, states=4)).process
    assert errors.mean_wait is None
    assert errors.dispersion < mc.curve_errors(SCALES, mc.heffes(SCALES)).dispersion / 10
    assert errors.worst <= mc.curve_errors(SCALES, sets).worst + 1e-8


def test_a_tolerance_gives_the_first_budget_that_meets_it_and_the_same_model():
    by_budget = dict(tuned_models(LINES, [3, 1, 2], service=FIXED))
    worst = [result.errors.worst for result in by_budget.values()]
    assert worst[0] > worst[1] > worst[2]
    found = mc.reduce(LINES, tolerance=(worst[1] + worst[2]) / 2, service=FIXED)
    assert found.errors == by_budget[3].errors
    assert_array_equal(found.process.rates, by_budget[3].process.rates)


def test_a_tolerance_out_of_reach_says_what_was_reached():
    reached = mc.reduce(SCALES, states=2).errors.worst
    with pytest.raises(mc.InputError, match=f"up to 2 states.* 1e-05.* {reached:.3g}"):
        mc.reduce(SCALES, states=2, tolerance=1e-5)


@pytest.mark.parametrize("states", [13, 10**30])
def test_a_budget_of_the_models_size_returns_the_model(states):
    result = mc.reduce(LINES, states=states, service=FIXED)
    assert (result.process, result.method, result.errors.worst) == (LINES, "original", 0)


def test_a_model_that_two_states_describe_exactly_is_not_tuned():
    lumpable = mc.MMPP([[-2, 1, 1], [3, -4, 1], [3, 5, -8]], [1, 6, 6])
    result = mc.reduce(lumpable, tolerance=1e-6, service=FIXED)
    assert (result.process.n_states, result.method) == (2, "moment match")


def test_a_budget_past_the_tuning_limit_is_still_used(monkeypatch):
    monkeypatch.setattr("mmpp_core.reduction.tuning.MAX_TUNED_STATES", 2)
    (_, two), (_, nine) = tuned_models(LINES, [2, 9], service=FIXED)
    assert nine.method != "tuned"
    assert nine.errors.worst < two.errors.worst / 10


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_time_unit_has_no_say(factor):
    scaled = mc.BirthDeathMMPP(LINES.birth * factor, LINES.death * factor, LINES.rates * factor)
    ours, theirs = (mc.reduce(p, states=2, service=FIXED) for p in (LINES, scaled))
    assert_allclose(theirs.process.rates, ours.process.rates * factor, rtol=1e-3)
    assert_allclose(theirs.errors.worst, ours.errors.worst, rtol=1e-2)


def test_progress_rises_to_1_and_can_stop_the_work():
    seen = []
    mc.reduce(SCALES, states=3, progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def stop(fraction):
        if fraction > 0.5:
            raise mc.ConvergenceError("stopped")

    with pytest.raises(mc.ConvergenceError, match="stopped"):
        mc.reduce(SCALES, states=3, progress=stop)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": 0}, "states is 0"),
        ({"states": 2.5}, "states is 2.5"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"tolerance": np.nan}, "tolerance is nan"),
        ({"service": 0.5}, "Expected a service time"),
        *(
            ({"states": 99, "loads": loads}, "loads is")
            for loads in [(0, 0.5), (0.5, 1), (0.9, 0.8), (0.5, np.nan), 0.9, "ab", np.array(0.9)]
        ),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.reduce(LINES, **options)


@settings(max_examples=8)
@given(birth_death_mmpps(min_states=4, orders=6))
def test_a_stiff_model_keeps_its_mean_rate_and_gains_from_a_second_state(process):
    (_, one), (_, two) = tuned_models(process, [1, 2], service=FIXED, loads=(0.5, 0.995))
    assert_allclose(two.process.mean_rate, process.mean_rate, rtol=1e-12)
    assert 0 <= two.errors.worst <= one.errors.worst < np.inf
