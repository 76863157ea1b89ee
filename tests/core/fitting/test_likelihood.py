import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import mmpp_core as mc
from mmpp_core.fitting.em import RateLikelihood
from mmpp_core.fitting.observations import Counts, Gaps, HeldStateCounts
from tests.oracles import likelihood as naive
from tests.strategies import maps, mmpps, quick

TWO = mc.MMPP([[-0.2, 0.2], [0.5, -0.5]], [1.0, 12.0])
ERLANG = mc.MAP([[-3, 3, 0], [0, -3, 3], [0, 0, -3]], [[0, 0, 0], [0, 0, 0], [3, 0, 0]])
FLAT = mc.MMPP([[-1, 1], [2, -2]], [40.0, 40.0])
few = settings(quick, max_examples=8)


def rounding(process, duration):
    return 1e-11 + 4e-15 * np.abs(process.d0).max() * duration


@few
@given(maps(max_states=3, orders=6) | mmpps(min_states=2, max_states=3, orders=8))
def test_gaps_match_high_precision_exponentials(process):
    gaps = np.array([0.3, 1e-7, 4.1, 0.77]) / process.mean_rate
    value = mc.log_likelihood(process, mc.Trace.from_gaps(gaps))
    expected = naive.gap_log_likelihood(process, gaps)
    assert value == pytest.approx(expected, rel=1e-11, abs=rounding(process, gaps.sum()))


@few
@given(maps(min_states=2, max_states=2, orders=6) | mmpps(min_states=2, max_states=2, orders=8))
def test_counts_match_high_precision_exponentials(process):
    counts, width = [2, None, 0, 3, 1], 1.7 / process.mean_rate
    value = mc.log_likelihood(process, mc.Trace.from_counts(counts, width))
    expected = naive.count_log_likelihood(process, counts, width)
    assert value == pytest.approx(expected, rel=1e-11, abs=rounding(process, 5 * width))


def test_large_counts_match_the_chain_that_counts():
    counts = [20, 170, 61, 15, 110]
    value = mc.log_likelihood(TWO, mc.Trace.from_counts(counts, 15.0))
    assert value == pytest.approx(naive.dense_count_log_likelihood(TWO, counts, 15.0), rel=1e-10)


@pytest.mark.parametrize("process", [FLAT, mc.poisson(40.0)])
def test_counts_far_in_a_tail_do_not_underflow(process):
    value = mc.log_likelihood(process, mc.Trace.from_counts([900, None, 0, 37], 1.0))
    assert value == pytest.approx(stats.poisson(40).logpmf([900, 0, 37]).sum(), rel=1e-12)


def test_a_defective_matrix_gives_the_gamma_density():
    gaps = [1e-9, 0.4, 2.0, 5000.0]
    expected = stats.gamma(3, scale=1 / 3).logpdf(gaps).sum()
    assert mc.log_likelihood(ERLANG, mc.Trace.from_gaps(gaps)) == pytest.approx(expected, rel=1e-12)


def test_a_trace_of_several_blocks_carries_its_state_across():
    gaps = np.random.default_rng(0).exponential(size=200_001)
    turns = mc.MAP(-np.diag([1.0, 2, 3]), np.roll(np.diag([1.0, 2, 3]), 1, axis=1))
    rates = np.resize([1.0, 2, 3], len(gaps))
    phases = [np.log(rates).sum() - np.roll(rates, k) @ gaps for k in range(3)]
    expected = np.logaddexp.reduce(phases) - math.log(3)
    assert mc.log_likelihood(turns, mc.Trace.from_gaps(gaps)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("lines", [15, 64])
def test_larger_models_match_their_own_likelihood_in_doubles(lines):
    from scipy.linalg import expm

    process, gaps = mc.on_off(lines, 1.0, 2.0, 0.3), [0.11, 0.9, 0.0, 0.35]
    row = process.arrival_fractions
    for gap in gaps:
        row = row @ expm(process.d0 * gap) @ process.d1
    value = mc.log_likelihood(process, mc.Trace.from_gaps(gaps))
    assert value == pytest.approx(math.log(row.sum()), rel=1e-10)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_time_unit_only_shifts_a_density(unit):
    gaps, scaled = np.array([0.1, 0.0, 2.0]), mc.MMPP(TWO.generator / unit, TWO.rates / unit)
    shifted = mc.log_likelihood(scaled, mc.Trace.from_gaps(gaps * unit)) + 3 * math.log(unit)
    assert shifted == pytest.approx(naive.gap_log_likelihood(TWO, gaps), rel=1e-11)


def test_impossible_is_not_confused_with_too_small_to_compute():
    assert mc.log_likelihood(ERLANG, mc.Trace.from_gaps([1.0, 0.0])) == -math.inf
    turns = mc.MAP([[-1, 0], [0, -1000]], [[0, 1], [1000, 0]])
    with pytest.raises(mc.ConvergenceError, match="too unlikely"):
        mc.log_likelihood(turns, mc.Trace.from_gaps([5.0, 5.0]))


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(mc.ConvergenceError, match="time unit"):
        mc.log_likelihood(TWO, mc.Trace.from_gaps([1e12]))
    with pytest.raises(mc.InputError, match="narrower bins"):
        mc.log_likelihood(TWO, mc.Trace.from_counts([1_000_000], 1.0))
    with pytest.raises(mc.InputError, match="Expected a trace"):
        mc.log_likelihood(TWO, [1.0, 2.0])


BINS = np.array([3, 0, -1, 14, 9, 1])


@pytest.mark.parametrize(
    "evidence",
    [
        Gaps(np.array([0.1, 0, 2.5, 0.02]), 1.0, bits=10),
        Counts(BINS, 1.0),
        HeldStateCounts(BINS, 1.0),
    ],
)
def test_the_slopes_of_an_e_step_are_those_of_the_likelihood(evidence):
    rates = np.array([[0.5, 0.3, 0.1], [0.2, 4.0, 0.7], [1.1, 0.4, 11.0]])
    likelihood = RateLikelihood(evidence, rates > 0, 1e-9, 1e3 * rates, lambda: None)
    nudges = 1e-5 * np.eye(9).reshape(9, 3, 3)
    slopes = [
        (likelihood.at(rates + h).value - likelihood.at(rates - h).value) / 2e-5 for h in nudges
    ]
    assert likelihood.at(rates).slope.ravel() == pytest.approx(slopes, rel=1e-5)


def test_the_e_step_counts_the_moves_of_a_general_map():
    gaps = Gaps(np.array([0.5, 1.0, 3.0]), 1.0, bits=10)
    found = gaps.expect(ERLANG.d0, ERLANG.d1, np.array([1.0, 0, 0]))
    assert found.moves + found.arrivals == pytest.approx(3 * np.roll(np.eye(3), 1, axis=1))
    assert found.time == pytest.approx([1.5, 1.5, 1.5])


def test_likely_states_are_those_halfway_through_each_gap():
    trace = mc.Trace.from_times(100 + mc.simulate(TWO, 120, seed=1).times)
    times, states = mc.likely_states(TWO, trace)
    chances = naive.midpoint_distributions(TWO, trace.gaps)
    assert np.array_equal(times, trace.times[:-1])
    assert set(states) == {0, 1}
    assert (chances[np.arange(len(states)), states] > 0.49).all()


def test_an_unobserved_bin_takes_its_state_from_its_neighbours():
    slow = mc.MMPP([[-0.01, 0.01], [0.01, -0.01]], [1, 1000])
    times, states = mc.likely_states(slow, mc.Trace.from_counts([2, 0, 2100, None, 1900], 2.0))
    assert (times.tolist(), states.tolist()) == ([0, 2, 4, 6, 8], [0, 0, 1, 1, 1])


def test_a_coarse_trace_has_a_state_for_each_tick():
    times, states = mc.likely_states(TWO, mc.Trace.from_times([50, 51, 52] + [53] * 15))
    assert (times.tolist(), states.tolist()) == ([50, 51, 52, 53], [0, 0, 0, 1])
