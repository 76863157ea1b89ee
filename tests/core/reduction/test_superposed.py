"""Reducing a superposition, against the exact queue of its joint process and against simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from benchmarks.superposition import classes
from mmpp_core.reduction.folding import fold, modes_of
from mmpp_core.reduction.small_model import SmallQueues
from mmpp_core.reduction.verdicts import SimulatedWait
from mmpp_core.reduction.waits import MEAN, waits_at
from mmpp_core.simulation.estimates import Estimate

LOADS = (0.6, 0.95)
EXPONENTIAL, FIXED = mc.Exponential(1.0), mc.Deterministic(1.0)
SMALL = mc.Superposition(
    [mc.on_off(4, 1, 4, 1), mc.on_off(5, 30, 100, 2), mc.on_off(2, 300, 600, 1)]
)
QUICK = mc.Superposition([mc.on_off(40, 1, 4, 1.0), mc.on_off(40, 3, 9, 0.5)])


def projected_waits(mix, service, loads):
    mean = mix.mean_rate
    parts = [modes_of(c.stationary, c.generator / mean, c.rates / mean) for c in mix.classes]
    return SmallQueues(fold(parts, service, LOADS, lambda _: None), service, loads).waits / mean


def test_the_projection_has_the_waits_of_nearly_1500_states():
    sources = [(10, 1, 4, 1), (10, 100, 900, 2), (11, 1000, 2000, 0.2)]
    mix, loads = mc.Superposition([mc.on_off(*each) for each in sources]), np.array([0.6, 0.9])
    true = [waits_at(mix.joint, FIXED, load, [MEAN])[0] for load in loads]
    assert_allclose(projected_waits(mix, FIXED, loads), true, rtol=2e-3)


def test_the_projection_of_many_classes_is_that_of_their_lumped_sum():
    mix = mc.Superposition([mc.on_off(20, 5, 15, 1)] * 6)
    loads = np.array([0.6, 0.8, 0.95])
    true = [waits_at(mc.on_off(120, 5, 15, 1), EXPONENTIAL, x, [MEAN])[0] for x in loads]
    assert_allclose(projected_waits(mix, EXPONENTIAL, loads), true, rtol=2e-3)


def test_a_small_sum_meets_its_targets_and_reports_its_exact_errors():
    seen = []
    result = mc.reduce(SMALL, states=6, service=FIXED, loads=LOADS, progress=seen.append)
    ratios = [
        waits_at(result.process, FIXED, x, [MEAN, 0.99])
        / waits_at(SMALL.joint, FIXED, x, [MEAN, 0.99])
        for x in np.linspace(*LOADS, 8)
    ]
    mean, tail = abs(np.array(ratios) - 1).max(axis=0)
    errors = result.errors
    assert 0.3 * errors.mean_wait < mean < 1.1 * errors.mean_wait < 0.02
    assert 0.3 * errors.percentiles[0.99] < tail < 1.1 * errors.percentiles[0.99] < 0.05
    assert errors.dispersion == pytest.approx(
        mc.curve_errors(SMALL.joint, result.process).dispersion, rel=0.02
    )
    assert (errors.basis, errors.simulated, result.warnings) == ("exact", False, ())
    assert result.process.mean_rate == pytest.approx(SMALL.mean_rate, rel=1e-12)
    assert np.diff(seen).min() > -1e-12
    assert (seen[0], seen[-1]) == (0, 1)


def test_five_classes_of_fifty_agree_with_simulation_and_doubt_a_short_run():
    mix = mc.Superposition(classes(5))
    result = mc.reduce(mix, states=7, service=EXPONENTIAL, loads=LOADS, check=50_000)
    assert result.errors.projected.mean_wait < 0.02
    assert result.errors.projected.percentiles[0.99] < 0.05
    service = EXPONENTIAL.with_mean(0.6 / mix.mean_rate)
    run = mc.simulate_queue(mix, service, customers=5_000_000)
    wait = mc.solve_queue(result.process, service).wait
    assert wait.mean() in run.wait.mean()
    assert wait.ppf(0.99) in run.wait.ppf(0.99)

    assert (result.errors.basis, result.errors.trusted) == ("simulation", False)
    assert "too short to be trusted" in result.warnings[0]
    assert "by simulation, doubtful" in result._repr_html_()


def test_errors_from_simulation_come_with_intervals_that_hold_the_true_ones():
    result = mc.reduce(QUICK, states=2, service=EXPONENTIAL, loads=(0.6, 0.85), check=1_000_000)
    errors = result.errors
    assert errors.simulated
    assert errors.trusted
    low, high = errors.mean_wait_interval
    assert low <= errors.mean_wait <= high
    assert low <= errors.projected.mean_wait <= high < 0.3
    assert set(errors.percentile_intervals) == {0.99, 0.999}
    assert "come from simulation" in result.warnings[0]


@pytest.mark.parametrize(
    ("model", "expected"),
    [(1.0, (0.0, 0.0, 0.25)), (2.0, (1.0, 0.6, 1.5)), (0.4, (0.6, 0.5, 0.68))],
)
def test_an_error_ranges_over_the_simulated_interval(model, expected):
    error = SimulatedWait(0.7, None, model, Estimate(1.0, 0.8, 1.25), True).error
    assert (error.value, error.low, error.high) == pytest.approx(expected)


def test_a_skipped_check_and_a_missing_service_are_told():
    unchecked = mc.reduce(QUICK, states=2, service=FIXED, check=False)
    assert (unchecked.errors.basis, unchecked.errors.trusted) == ("projection", False)
    assert "not checked" in unchecked.warnings[0]
    curves = mc.reduce(QUICK, tolerance=0.01)
    assert curves.errors.worst <= 0.01
    assert curves.errors.mean_wait is None
    assert "Only the curves" in curves.warnings[0]
    with pytest.raises(mc.InputError, match="up to 2 states"):
        mc.reduce(QUICK, states=2, tolerance=1e-6)


def test_a_class_that_is_not_reversible_gets_a_stand_in():
    ring = mc.MMPP([[-1, 1, 0], [0, -0.2, 0.2], [0.5, 0, -0.5]], [0, 2, 6])
    mix = mc.Superposition([ring, mc.on_off(5, 10, 30, 1), mc.poisson(1.0)])
    errors = mc.reduce(mix, states=4, service=EXPONENTIAL, loads=LOADS).errors
    assert errors.basis == "exact"
    assert errors.mean_wait < 0.02


@pytest.mark.parametrize("lines", [2, 200])
def test_a_cycle_in_a_class_is_told(lines):
    steps = np.eye(12)
    cycle = mc.MMPP(np.roll(steps, 1, 1) - steps, 5 + 4 * np.sin(np.arange(12) * np.pi / 6))
    mix = mc.Superposition([cycle, mc.on_off(lines, 1, 4, 2 / lines)])
    assert "regular cycle, with a period near 1" in mc.reduce(mix, states=3).warnings[-1]


def test_one_warning_names_the_regular_classes_and_doubts_the_projection(monkeypatch):
    monkeypatch.setattr("mmpp_core.reduction.superposed._STAND_IN_STATES", 2)
    erlang = mc.MAP([[-8, 8], [0, -8]], [[0, 0], [8, 0]])
    mix = mc.Superposition([erlang, *QUICK.classes, erlang])
    doubt, unchecked = mc.reduce(mix, states=2, service=FIXED, check=False).warnings
    assert "class 0, class 3 (counting from 0). So the projection" in doubt
    assert "not checked" in unchecked


def test_a_budget_that_holds_every_state_gives_the_joint_process():
    mix = mc.Superposition([mc.on_off(1, 1, 4, 1), mc.on_off(2, 30, 100, 2)])
    assert mc.reduce(mix, states=6).process is mix.joint


def test_progress_cancels_and_a_bad_check_is_refused():
    def stop(done):
        if done > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mc.reduce(QUICK, states=8, service=FIXED, progress=stop)
    with pytest.raises(mc.InputError, match="check is 5"):
        mc.reduce(QUICK, states=2, service=FIXED, check=5)


def test_a_small_sum_says_when_its_errors_rest_on_a_poor_projection(monkeypatch):
    monkeypatch.setattr("mmpp_core.reduction.superposed._STAND_IN_STATES", 2)
    steps = np.eye(12)
    cycle = mc.MMPP(np.roll(steps, 1, 1) - steps, 5 + 4 * np.sin(np.arange(12) * np.pi / 6))
    mix = mc.Superposition([cycle, mc.on_off(2, 1, 4, 1.0)])
    assert "rest on a projection" in " ".join(mc.reduce(mix, states=2, service=FIXED).warnings)
