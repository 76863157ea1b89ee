import gc
import math
import tracemalloc
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import poisson as poisson_law

import mmpp_core as mc
from mmpp_core import descriptors as d
from mmpp_core.examples import example
from mmpp_core.numerics import uniformization
from tests.core.descriptors.cases import HARD, double_well, erlang_renewal, scaled, shuffled
from tests.oracles.descriptors import Exact
from tests.reference import EXAMPLES
from tests.strategies import birth_death_mmpps, maps, mmpps

SPECTRAL = ["sqsd", "count_spectrum", "peakedness"]
TEMPORAL = ["dispersion", "variance_time", "palm_measure", "rate_covariance"]
DECADES = np.append(0.0, np.geomspace(1.3e-12, 1.3e12, 9))


def assert_exact(process, rates, times):
    exact = Exact(process)
    for name in SPECTRAL:
        assert_allclose(getattr(d, name)(process, rates), exact.curve(name, rates), rtol=1e-7)
    for name in ("dispersion", "palm_measure"):
        assert_allclose(getattr(d, name)(process, times), exact.curve(name, times), rtol=1e-7)
    assert d.dispersion_limit(process) == pytest.approx(float(exact.dispersion_limit()), 1e-7, 0)
    floor = 1e-24 * float((exact.pi * exact.d1**2 * exact.e)[0] + exact.mean_rate**2)
    covariance = exact.curve("rate_covariance", times)
    assert_allclose(d.rate_covariance(process, times), covariance, rtol=1e-7, atol=floor)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("which", ["original", "aggregated"])
def test_curves_match_the_reference_values(name, which):
    entry = EXAMPLES[name][which]
    if which == "original":
        process = example(name).source
    else:
        process = mc.BirthDeathMMPP(entry["birth"], entry["death"], entry["rates"])
    assert entry["curves"]
    for curve, points in entry["curves"].items():
        assert_allclose(getattr(d, curve)(process, points["at"]), points["value"], rtol=1e-6)


@pytest.mark.parametrize("name", HARD)
def test_hard_processes_match_mpmath(name):
    assert_exact(HARD[name], DECADES.tolist(), [0.0, 1e-9, 2.0, 3e8])


@pytest.mark.parametrize(
    "processes",
    [birth_death_mmpps(max_states=4), mmpps(min_states=3, max_states=3), maps(max_states=3)],
)
@settings(max_examples=15)
@given(data=st.data(), exponent=st.integers(-90, 90))
def test_stiff_processes_match_mpmath(processes, data, exponent):
    assert_exact(data.draw(processes), DECADES[::2].tolist(), [10 ** (exponent / 10)])


def test_poisson_has_its_closed_forms():
    p, x = mc.poisson(3.0), DECADES
    assert_allclose(d.sqsd(p, x), 3 / ((math.tau * x) ** 2 + 36), rtol=1e-13)
    expected = [3, 1, 1, 3 * x, 3 * x, 0]
    for name, value in zip(SPECTRAL[1:] + TEMPORAL, expected, strict=True):
        assert_allclose(getattr(d, name)(p, x), value, rtol=1e-13)
    assert not d.count_covariance(p, 2.0, x).any()


@pytest.mark.parametrize("lines", [1, 134, 1349, 4999])
def test_on_off_lines_have_one_time_constant(lines):
    p, decay = mc.on_off(lines, 2.0, 8.0, 5.0), 1 / 2 + 1 / 8
    variance, t = lines * 25 * 0.2 * 0.8, np.geomspace(0.01, 100, 9)
    assert_allclose(d.rate_covariance(p, t), variance * np.exp(-decay * t), rtol=1e-8)
    growth = 1 + np.expm1(-decay * t) / (decay * t)
    assert_allclose(d.dispersion(p, t), 1 + 2 * variance / (lines * decay) * growth, rtol=1e-9)


def test_the_longest_chain_needs_little_memory():
    p = mc.BirthDeathMMPP(np.ones(4999), np.ones(4999), np.arange(5000.0))
    tracemalloc.start()
    d.curve_errors(p, mc.poisson(1.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # a dense generator alone takes 200 MB


@pytest.mark.parametrize(("states", "orders"), [(12, 6), (100, 2), (200, 1), (160, 6)])
def test_birth_death_and_general_methods_agree(states, orders):
    rng = np.random.default_rng(states)
    birth, rates = 10 ** rng.uniform(-orders, orders, (2, states))
    p = mc.BirthDeathMMPP(birth[1:], birth[1:] * rng.uniform(0.7, 1.6, states - 1), rates)
    general = shuffled(p)
    for name in [*SPECTRAL, "dispersion", "palm_measure"]:
        assert_allclose(getattr(d, name)(p, DECADES), getattr(d, name)(general, DECADES), 1e-8)


def test_cutting_far_tails_keeps_a_rare_slow_trap():
    birth, death = np.ones(99), np.full(99, 4.0)
    death[-1] = 1e-30  # the last state has probability 1e-29, and doubles the dispersion
    p = mc.BirthDeathMMPP(birth, death, np.r_[np.ones(99), 2.0])
    assert d.dispersion_limit(p) > 2
    assert d.dispersion_limit(p) == pytest.approx(d.dispersion_limit(shuffled(p)), rel=1e-8)


def test_a_barrier_of_1e_minus_30_keeps_its_slow_mode():
    p, t = double_well(3, 1e10), [1e25, 1e31]
    assert_allclose(d.dispersion(p, t), Exact(p).curve("dispersion", t), rtol=1e-9)
    assert_allclose(d.dispersion(shuffled(p), t), d.dispersion(p, t), rtol=1e-9)


def test_a_barrier_past_the_range_of_floats_refuses_only_the_limit():
    p = double_well(40, 1e10)  # the chain stays for good at rate 1 or at rate 3
    assert_allclose(d.dispersion(p, [1.0, 1e9]), [1.5, 1 + 0.5e9], rtol=1e-6)
    with pytest.raises(mc.ConvergenceError, match="past the range of a float"):
        d.dispersion_limit(p)
    with pytest.raises(mc.ConvergenceError, match="orders of magnitude"):
        d.dispersion_limit(shuffled(p))


def test_a_long_erlang_renewal_process_oscillates_as_it_should():
    phases, t = 60, np.array([20.0, 50, 60, 90, 600, 6000])
    p = erlang_renewal(phases)
    arrived = poisson_law.sf(phases * np.arange(1, 200)[:, None] - 1, t)
    assert_allclose(d.palm_measure(p, t), arrived.sum(axis=0), rtol=1e-7)
    f = np.array([0.1, 0.5, 1, 1.5, 2, 30]) / phases
    gap = (1 + 1j * math.tau * f) ** -phases
    wave = ((1 - gap) / (1 + gap)).real / (phases * (math.tau * f) ** 2)
    assert_allclose(d.sqsd(p, f), wave, rtol=1e-9)
    assert_allclose(d.count_spectrum(p, f), ((1 + gap) / (1 - gap)).real / phases, rtol=1e-9)
    assert d.dispersion_limit(p) == pytest.approx(1 / phases, rel=1e-10)


@pytest.mark.parametrize("name", ["defective", "stiff birth-death", "erlang"])
@pytest.mark.parametrize(("first", "second", "gap"), [(1e-9, 1e-8, 30.0), (1e9, 0.7, 0.0)])
def test_count_covariance_does_not_cancel(name, first, second, gap):
    expected = float(Exact(HARD[name]).count_covariance(first, second, gap))
    found = d.count_covariance(HARD[name], first, gap, second_window=second)
    assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("name", ["defective", "stiff birth-death"])
def test_two_adjacent_windows_add_up_to_one_twice_as_long(name):
    one, two = d.variance_time(HARD[name], [3.0, 6.0])
    assert_allclose(d.count_covariance(HARD[name], 3.0, 0), two / 2 - one, rtol=1e-10)
    assert d.count_covariance(HARD[name], 0, 1.0) == 0


def test_the_rate_covariance_is_right_far_into_its_decay():
    p, t = HARD["defective"], [10.0, 30.0, 60.0]
    assert_allclose(d.rate_covariance(p, t), Exact(p).curve("rate_covariance", t), rtol=1e-9)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("k", [1e-9, 1e9])
def test_the_time_unit_changes_nothing(name, k):
    p, other = HARD[name], scaled(HARD[name], k)
    assert_allclose(d.sqsd(other, DECADES * k) * k, d.sqsd(p, DECADES), rtol=1e-7)
    assert_allclose(d.dispersion(other, DECADES / k), d.dispersion(p, DECADES), rtol=1e-7)


@pytest.mark.parametrize("name", ["defective", "stiff birth-death"])
def test_extreme_points_give_the_limits(name):
    p = HARD[name]
    assert_allclose(d.dispersion(p, [5e-324, 1e308]), [1, d.dispersion_limit(p)], rtol=1e-12)
    assert_allclose(d.sqsd(p, [5e-324, 1e308]), [d.sqsd(p, 0), 0], rtol=1e-12)
    assert_allclose(d.count_spectrum(p, 1e308), p.mean_rate, rtol=1e-12)
    assert_allclose(d.peakedness(p, 1e308), 1, rtol=1e-12)
    assert d.rate_covariance(p, 1e308) == 0
    with pytest.raises(mc.ConvergenceError, match=r"times is 1e\+308"):
        d.variance_time(p, [1.0, 1e308])


@pytest.mark.parametrize("name", SPECTRAL + TEMPORAL)
@pytest.mark.parametrize("process", [HARD["defective"], HARD["stiff birth-death"]])
def test_results_have_the_shape_of_the_points(name, process):
    curve, points = getattr(d, name), np.arange(6.0).reshape(2, 3)
    assert_allclose(curve(process, points.T), curve(process, points.ravel()).reshape(2, 3).T)
    assert curve(process, 1).shape == ()
    assert curve(process, []).shape == (0,)


@pytest.mark.parametrize("name", SPECTRAL + TEMPORAL)
def test_bad_arguments_are_refused(name):
    curve = getattr(d, name)
    for points, message in [([1, -2], r"\[1\] is -2"), (math.nan, "finite"), ("1", "real")]:
        with pytest.raises(mc.InputError, match=message):
            curve(mc.poisson(1.0), points)
    with pytest.raises(mc.InputError, match="Expected a process"):
        curve([[1.0]], 1.0)


def test_a_negative_window_is_refused():
    with pytest.raises(mc.InputError, match="second_window is -1"):
        d.count_covariance(mc.poisson(1.0), 1.0, 0.0, second_window=-1)


def test_powers_past_the_memory_budget_are_computed_again(monkeypatch):
    expected = d.dispersion(HARD["defective"], DECADES)
    monkeypatch.setattr(uniformization, "_KEPT_BYTES", 200)
    p = scaled(HARD["defective"], 1.0)
    for _ in range(2):
        assert_allclose(d.dispersion(p, DECADES), expected, rtol=1e-13)


@pytest.mark.parametrize("name", ["defective", "stiff birth-death", "erlang"])
def test_caches_do_not_keep_a_process_alive(name):
    p = scaled(HARD[name], 1.0)
    d.curve_errors(p, p)
    d.gap_correlation(p, 1)
    d.rate_covariance(p, 1)
    alive = weakref.ref(p)
    del p
    gc.collect()
    assert alive() is None
