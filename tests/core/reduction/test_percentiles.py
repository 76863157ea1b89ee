"""Tuning to percentiles, and the warnings of a reduction. `benchmarks` has the full tables."""

import functools
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.formats import percentile_name
from mmpp_core.reduction import CURVES_ALONE, cycle_warnings

FIXED, RANDOM = mc.Deterministic(1.0), mc.Exponential(1.0)
LINES = mc.on_off(12, 20.0, 30.0, 1.0)
FAR = 1 - 1e-6


def worst_errors(original, small, service, levels, loads):
    """Of the mean wait, and then of each percentile."""

    def figures(process):
        services = (service.with_mean(load / process.mean_rate) for load in loads)
        waits = (mc.solve_queue(process, each).wait for each in services)
        return np.array([[wait.mean(), *wait.ppf(levels)] for wait in waits])

    return abs(figures(small) / figures(original) - 1).max(axis=0)


def ring(states):
    """Busy for half of each turn."""
    generator = np.roll(np.eye(states), 1, axis=1) - np.eye(states)
    return mc.MMPP(generator, np.where(np.arange(states) < states / 2, 8.0, 1.0), unit="s")


@pytest.mark.parametrize(
    ("service", "states", "level", "bound"), [(FIXED, 6, 0.999, 0.01), (RANDOM, 8, FAR, 0.02)]
)
def test_voice_lines_keep_their_tail_between_the_fitted_loads(service, states, level, bound):
    source = mc.on_off(60, 581.8, 708.8, 1 / 20.53)
    result = mc.reduce(source, states=states, service=service, percentiles=(level,))
    mean, tail = worst_errors(source, result.process, service, [level], np.linspace(0.75, 0.98, 40))
    assert mean < 0.001
    assert tail < bound
    assert tail - 1e-5 <= result.errors.percentiles[level] <= 1.2 * tail + 2e-5
    assert set(result.errors.percentiles) == {0.999, level}


def test_the_99_9th_is_always_reported_and_counts_only_if_asked_for():
    plain = mc.reduce(LINES, tolerance=0.02, service=FIXED)
    _, tail = worst_errors(LINES, plain.process, FIXED, [0.999], np.linspace(0.75, 0.98, 24))
    assert_allclose(plain.errors.percentiles[0.999], tail, rtol=0.03)
    assert plain.errors.worst <= 0.02 < tail
    asked = mc.reduce(LINES, tolerance=0.02, service=FIXED, percentiles=0.999)
    assert asked.errors.percentiles[0.999] <= asked.errors.worst <= 0.02
    assert len({asked.errors, replace(asked.errors), plain.errors}) == 2
    assert "99.9th percentile" in asked._repr_html_()


def test_a_percentile_that_is_0_at_light_loads_has_a_finite_error():
    result = mc.reduce(LINES, states=3, service=RANDOM, percentiles=[0.5], loads=(0.2, 0.8))
    assert mc.solve_queue(LINES, RANDOM.with_mean(0.2 / LINES.mean_rate)).wait.ppf(0.5) == 0
    assert 0 < result.errors.percentiles[0.5] < 0.1


def test_suggested_sets_keep_a_percentile_within_the_tolerance_if_asked_to():
    service = FIXED.with_mean(0.75 / LINES.mean_rate)

    def error(**options):
        sets = mc.suggest_partition(LINES, tolerance=0.02, service=service, **options)
        return worst_errors(LINES, mc.aggregate(LINES, sets).process, FIXED, [FAR], [0.75])[1]

    assert error(percentiles=(FAR,)) <= 0.02 < error()


@pytest.mark.parametrize("function", [mc.reduce, mc.suggest_partition])
@pytest.mark.parametrize("level", [0, 1, 99.9, -0.5, np.nan, "0.9", None, True])
def test_a_percentile_outside_0_to_1_is_refused(function, level):
    with pytest.raises(mc.InputError, match=r"A percentile is .* above 0 and below 1.* use 0.999"):
        function(LINES, states=99, service=FIXED.with_mean(0.1), percentiles=(0.9, level))


@pytest.mark.parametrize("function", [mc.reduce, mc.suggest_partition])
def test_percentiles_need_a_service_and_are_few(function):
    with pytest.raises(mc.InputError, match="need a service"):
        function(LINES, states=2, percentiles=(0.9,))
    with pytest.raises(mc.InputError, match="9 percentiles, but the most is 8"):
        function(LINES, service=FIXED.with_mean(0.1), percentiles=np.linspace(0.1, 0.9, 9))


def test_percentiles_are_named_as_ordinals():
    names = [percentile_name(level).split()[0] for level in (0.01, 0.12, 0.92, 0.999, FAR)]
    assert names == ["1st", "12th", "92nd", "99.9th", "99.9999th"]


def test_a_reduction_by_curves_alone_warns_unless_it_is_the_original():
    scales = [mc.on_off(1, 5.0**k, 4 * 5.0**k, 1.0) for k in range(3)]
    source = functools.reduce(mc.superpose, scales)
    result = mc.reduce(source, states=3)
    assert result.warnings == result.warnings_at(0.7) == (CURVES_ALONE,)
    assert "Give a service" in result._repr_html_()
    assert mc.reduce(source, states=8).warnings == ()


def test_a_load_outside_the_tuned_ones_warns_and_the_remedy_works():
    service = RANDOM.with_mean(0.5 / LINES.mean_rate)
    result = mc.reduce(LINES, states=2, service=service)
    assert "load is 0.5, outside the loads from 0.75 to 0.98" in result.warnings[0]
    assert result.warnings_at(0.75) == result.warnings_at(0.98) == ()
    assert ["load is 0.99," in text for text in result.warnings_at(0.99)] == [True]
    assert mc.reduce(LINES, states=2, service=service, loads=(0.5, 0.9)).warnings == ()


def test_a_regular_cycle_warns_with_its_period():
    _, warning = mc.reduce(ring(16), states=2).warnings
    assert re.search("regular cycle, with a period near 1[5-7] s", warning)
    with_drift = mc.superpose(ring(16), mc.on_off(1, 500.0, 500.0, 2.0, unit="s"))
    assert cycle_warnings(with_drift, 0.05)
    assert not cycle_warnings(ring(16), 0.001)


@pytest.mark.parametrize("name", mc.example_names())
def test_no_example_is_taken_for_a_cycle(name):
    assert not cycle_warnings(mc.example(name).source, 0.5)


@pytest.mark.parametrize("when", [0.1, 0.5, 0.95])
def test_tuning_to_a_percentile_can_be_stopped_at_any_stage(when):
    seen = []

    def stop(fraction):
        seen.append(fraction)
        if fraction > when:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mc.reduce(LINES, states=2, service=FIXED, percentiles=(0.99,), progress=stop)
    assert seen == sorted(seen)
    assert seen[-1] < 1
