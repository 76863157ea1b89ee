"""Fits of a MAP to a trace, and of a phase-type distribution to a sample."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.fitting.multistart import MapLikelihood, matrices
from mmpp_core.fitting.observations import Counts, Gaps, marked_counts

SPIKES = Path(__file__).parents[4] / "shared" / "data" / "grasshopper-1.txt"
ALTERNATING = mc.MAP([[-6, 6, 0], [0, -6, 0], [0, 0, -1]], [[0, 0, 0], [1, 0, 5], [0.9, 0, 0.1]])


@pytest.mark.skipif(not SPIKES.exists(), reason="The recording is not here.")
def test_a_regular_spike_train_gets_its_gap_mean_and_variability():
    trace = mc.read_trace(SPIKES)
    fit = mc.fit_map(trace, 5)
    first, second = mc.gap_moments(fit.process, 2)
    assert first == pytest.approx(trace.gaps.mean(), rel=0.02)
    assert second / first**2 - 1 == pytest.approx(np.var(trace.gaps * trace.mean_rate), rel=0.1)
    assert fit.converged
    assert not any("No MMPP" in warning for warning in fit.warnings)


@pytest.mark.parametrize("binned", [False, True])
def test_the_slope_is_the_derivative_of_the_likelihood(binned):
    rng = np.random.default_rng(0)
    trace = mc.Trace.from_gaps(rng.integers(1, 16, 12) / 8)
    trace = trace.binned(width=1.0) if binned else trace
    evidence = Counts(marked_counts(trace), 1.0) if binned else Gaps(trace.gaps, 1.0, bits=10)
    free = ~np.eye(2, 4, dtype=bool)
    rates, step = rng.uniform(0.3, 2, (2, 2, 4)) * free
    point = MapLikelihood(evidence, free, 1e-9, np.full((2, 4), 1e3), lambda: None).at(rates)
    up, down = (
        mc.log_likelihood(mc.MAP(*matrices(rates + h * step)), trace) for h in (1e-5, -1e-5)
    )
    assert (point.slope * step).sum() == pytest.approx((up - down) / 2e-5, rel=1e-6)


def test_a_map_with_negatively_correlated_gaps_is_recovered_in_any_unit():
    trace = mc.simulate(ALTERNATING, 3_000, seed=1)
    fit = mc.fit_map(trace, 3, starts=4)
    assert fit.converged
    assert fit.log_likelihood >= mc.log_likelihood(ALTERNATING, trace)
    known = mc.gap_correlation(ALTERNATING, 1)
    assert mc.gap_correlation(fit.process, 1) == pytest.approx(known, rel=0.2)
    tiny = mc.fit_map(mc.Trace.from_gaps(trace.gaps * 1e-9), 3, starts=4)
    assert tiny.log_likelihood - len(trace.gaps) * np.log(1e9) == pytest.approx(
        fit.log_likelihood, rel=1e-4
    )


def test_regular_counts_are_fitted():
    source = mc.renewal(mc.Erlang(2, 1))
    counts = mc.simulate(source, 1_500, seed=2).binned(width=2.0)
    fit = mc.fit_map(counts, 2, starts=2)
    assert fit.log_likelihood >= mc.log_likelihood(source, counts)
    assert mc.dispersion(fit.process, 2) == pytest.approx(mc.dispersion(source, 2), rel=0.1)


def test_bic_chooses_a_size_and_too_few_states_are_warned_of():
    trace = mc.Trace.from_gaps(mc.Erlang(3, 1).sample(600, seed=3))
    assert mc.fit_map(trace, "bic", starts=1).process.n_states == 3
    assert "at least 1/n" in mc.fit_map(trace, 2, starts=1).warnings[-1]


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_em_recovers_a_distribution(unit):
    law = mc.PhaseType([0.9, 0, 0.1], [[-4, 4, 0], [0, -4, 0], [0, 0, -0.2]]).with_mean(unit)
    sample = law.sample(4_000, seed=1)
    fit = mc.fit_phase_type(sample, phases=3)
    assert fit.converged
    assert fit.distribution.mean == pytest.approx(sample.mean(), rel=1e-12)
    assert fit.log_likelihood == pytest.approx(np.log(fit.distribution.pdf(sample)).sum())
    assert fit.log_likelihood >= np.log(law.pdf(sample)).sum()
    q = [0.1, 0.5, 0.99]
    assert_allclose(fit.distribution.ppf(q), law.ppf(q), rtol=0.15)


def test_a_fit_by_moments_has_those_of_the_sample():
    sample = np.random.default_rng(0).lognormal(0, 0.5, 500)
    law = mc.fit_phase_type(sample, method="moments").distribution
    for k in (1, 2, 3):
        assert law.moment(k) == pytest.approx(np.mean(sample**k), rel=1e-10)


def test_equal_times_give_an_erlang_and_zeros_a_warning():
    fit = mc.fit_phase_type([2.0] * 20, phases=3, starts=2)
    assert fit.distribution.scv == pytest.approx(1 / 3, rel=1e-3)
    assert "at least 1/n" in fit.warnings[0]
    assert "2 of the times are 0" in mc.fit_phase_type([0, 0, 1, 2, 3], phases=1).warnings[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mc.fit_map([1, 2], 2), "Expected a trace"),
        (lambda: mc.fit_map(mc.Trace.from_gaps([1, 2]), 21), "limit for a fit is 20"),
        (lambda: mc.fit_map(mc.Trace.from_counts([9000, 9100], 1), 2), "narrower bins"),
        (lambda: mc.fit_phase_type([1]), "at least 2"),
        (lambda: mc.fit_phase_type([1, -1]), r"sample\[1\] is -1"),
        (lambda: mc.fit_phase_type([0, 0]), "longest time is 0"),
        (lambda: mc.fit_phase_type([1, 2], phases=31), "is 30"),
        (lambda: mc.fit_phase_type([1, 2], phases=2, method="moments"), "Leave it out"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(mc.InputError, match=words):
        call()
