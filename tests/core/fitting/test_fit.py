from pathlib import Path

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.fitting import em as climb

DATA = Path(__file__).parents[4] / "shared" / "data"
TWO = mc.MMPP([[-0.2, 0.2], [0.5, -0.5]], [1.0, 12.0], unit="s")


@pytest.fixture(scope="module")
def trace():
    return mc.Trace.from_gaps(mc.simulate(TWO, 30_000, seed=1).gaps, unit="s")


@pytest.fixture(scope="module")
def short(trace):
    return mc.Trace.from_gaps(trace.gaps[:1500])


def real(name):
    if not DATA.exists():
        pytest.skip("The published traces are absent.")
    return mc.read_trace(DATA / name)


def assert_recovers(fit, source, trace, rel):
    assert fit.converged
    assert fit.process.rates == pytest.approx(source.rates, rel=rel)
    assert fit.process.generator == pytest.approx(source.generator, rel=rel)
    assert fit.log_likelihood == mc.log_likelihood(fit.process, trace)
    assert 0 < fit.log_likelihood - mc.log_likelihood(source, trace) < 12


def test_gaps_give_back_the_source(trace):
    fit = mc.fit_mmpp(trace, 2)
    assert_recovers(fit, TWO, trace, 0.1)
    assert (fit.process.unit, fit.notes, fit.warnings, fit.candidates) == ("s", (), (), ())
    assert fit.bic == pytest.approx(4 * np.log(len(trace.gaps)) - 2 * fit.log_likelihood)


@pytest.mark.parametrize("width", [1.0, 6.0])
def test_counts_with_missing_bins_give_back_the_source(trace, width):
    counts = trace.binned(width=width).counts
    bins = mc.Trace.from_counts(counts, width, observed=np.arange(len(counts)) % 7 > 0)
    assert_recovers(mc.fit_mmpp(bins, 2, starts=4), TWO, bins, 0.2)


def test_a_birth_death_source_is_given_back_as_one():
    source = mc.BirthDeathMMPP([0.1, 0.2], [0.2, 0.4], [1.0, 6.0, 30.0])
    trace = mc.simulate(source, 30_000, seed=2)
    fit = mc.fit_mmpp(trace, 3, structure="birth-death")
    assert isinstance(fit.process, mc.BirthDeathMMPP)
    assert_recovers(fit, source, trace, 0.2)


def test_no_nearby_model_is_likelier(short):
    fit = mc.fit_mmpp(short, 2)
    (_, up), (down, _) = fit.process.generator
    for change in np.r_[np.eye(4), -np.eye(4)]:
        a, b, *rates = np.r_[up, down, fit.process.rates] * (1 + 0.005 * change)
        assert mc.log_likelihood(mc.BirthDeathMMPP([a], [b], rates), short) < fit.log_likelihood


def test_bic_finds_the_size_and_reports_progress(short):
    shares = []
    fit = mc.fit_mmpp(short, "bic", starts=4, progress=shares.append)
    assert [c.process.n_states for c in fit.candidates] == [1, 2, 3]
    assert fit.process is fit.candidates[1].process
    assert fit.candidates[0].process.mean_rate == pytest.approx(short.mean_rate, rel=1e-12)
    assert shares == sorted(shares)
    assert (shares[0] >= 0, shares[-1]) == (True, 1)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_fit_does_not_depend_on_the_time_unit(short, unit):
    scaled = mc.fit_mmpp(mc.Trace.from_gaps(short.gaps * unit), 2, starts=2).process
    assert scaled.d0 * unit == pytest.approx(mc.fit_mmpp(short, 2, starts=2).process.d0, rel=1e-3)


def test_a_coarse_clock_is_fitted_as_counts(short):
    coarse = mc.Trace.from_times(np.floor(short.times))
    fit = mc.fit_mmpp(coarse, 2, starts=2)
    assert "coarse" in fit.notes[0]
    assert fit.log_likelihood == mc.log_likelihood(fit.process, coarse.binned())
    assert fit.process.rates == pytest.approx(TWO.rates, rel=0.25)


def test_huge_counts_are_fitted_approximately_and_it_says_so():
    means = np.tile(np.repeat([5_000, 8_000], 50), 10)
    fit = mc.fit_mmpp(mc.Trace.from_counts(np.random.default_rng(0).poisson(means), 1.0), 2)
    assert "approximate" in fit.notes[0]
    assert fit.process.rates == pytest.approx([5_000, 8_000], rel=0.003)
    assert -fit.process.generator.diagonal() == pytest.approx([0.02, 0.02], rel=0.1)


def test_a_fit_that_stops_short_says_so(short, monkeypatch):
    monkeypatch.setattr(climb, "TOLERANCE", -1.0)
    fit = mc.fit_mmpp(short, 2, starts=1)
    assert not fit.converged
    assert any("did not converge" in warning for warning in fit.warnings)


def test_the_dispersion_method_is_scored_by_likelihood(short):
    fit = mc.fit_mmpp(short, 2, method="dispersion")
    assert "dispersion" in fit.notes[0]
    assert fit.log_likelihood == mc.log_likelihood(fit.process, short)


@pytest.mark.parametrize(
    "tiny",
    [
        mc.Trace.from_gaps([1.0]),
        mc.Trace.from_gaps([1.0] * 30),
        mc.Trace.from_gaps([1e-30, 1.0, 1e12]),
        mc.Trace.from_times([0, 0, 1]),
        mc.Trace.from_counts([1], 1.0),
        mc.Trace.from_counts([0, None, 0, 60], 1.0),
    ],
)
def test_a_tiny_trace_gets_a_model_and_a_warning(tiny):
    fit = mc.fit_mmpp(tiny, 3, starts=2)
    assert fit.log_likelihood >= mc.fit_mmpp(tiny, 1).log_likelihood - 0.01
    assert any("poorly determined" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("states", "options", "message"),
    [
        (31, {}, "limit for a fit is 30"),
        (0, {}, "whole number"),
        ("aic", {}, "'bic'"),
        (2, {"structure": "ring"}, "'birth-death'"),
        (2, {"method": "moments"}, "'dispersion'"),
        (None, {"method": "dispersion"}, "Give a number of states"),
        (2, {"starts": 10**6}, "limit is 1,000"),
        (2, {"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused(short, states, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.fit_mmpp(short, states, **options)


def test_five_states_beat_mapfit_on_the_bellcore_trace():
    fit = mc.fit_mmpp(real("bellcore-1000.txt"), 5)
    assert fit.converged
    assert fit.log_likelihood > 5059


def test_coal_explosions_fall_from_three_a_year_to_one_around_1890():
    trace = real("coal.csv")
    fit = mc.fit_mmpp(trace, None)
    assert fit.process.rates == pytest.approx([0.92, 3.1], rel=0.05)
    times, states = mc.likely_states(fit.process, trace)
    assert 1886 < times[states.argmin()] < 1896
    assert any("mean rate is 8% below" in warning for warning in fit.warnings)


def test_spikes_more_regular_than_poisson_are_called_out():
    assert "No MMPP" in mc.fit_mmpp(real("grasshopper-1.txt"), 2).warnings[0]


@pytest.mark.parametrize(
    "name",
    [
        "azure-llm-code.csv",
        "bellcore-100k.txt",
        "elb-request-count.csv",
        "mooncake-conversation.jsonl",
    ],
)
def test_two_states_fit_a_published_trace_better_than_one(name):
    trace = real(name)
    fit = mc.fit_mmpp(trace, 2, starts=3)
    assert fit.converged
    assert fit.process.mean_rate == pytest.approx(trace.mean_rate, rel=0.01)
    assert fit.log_likelihood > mc.fit_mmpp(trace, 1).log_likelihood + 5
