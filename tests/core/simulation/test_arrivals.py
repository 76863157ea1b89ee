import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.simulation import arrivals, sample_path

CYCLE = mc.MMPP([[-1, 1, 0], [0, -2, 2], [0.5, 0, -0.5]], [9, 0, 1])
GENERAL = mc.MAP([[-4, 1], [0.2, -1]], [[2, 1], [0.1, 0.7]])
LADDER = mc.BirthDeathMMPP([0.3, 0.1], [0.2, 0.6], [0, 2, 9])


@pytest.mark.parametrize("process", [CYCLE, GENERAL, LADDER])
def test_gaps_have_the_exact_moments_and_correlation(process):
    gaps = mc.simulate(process, 500_000).gaps
    assert [gaps.mean(), (gaps**2).mean()] == pytest.approx(mc.gap_moments(process, 2), rel=0.04)
    correlation = np.corrcoef(gaps[1:], gaps[:-1])[0, 1]
    assert correlation == pytest.approx(mc.gap_correlation(process, [1])[0], abs=0.006)


def test_the_first_gap_is_already_stationary():
    slow = mc.BirthDeathMMPP([1e-9], [1e-9], [1, 1e4])
    assert max(mc.simulate(slow, 2, seed=seed).gaps[0] for seed in range(30)) < 2e-3
    alternating = mc.MAP([[-1, 0], [0, -1e6]], [[0, 1], [1e6, 0]])
    assert 30 < sum(mc.simulate(alternating, 2, seed=s).gaps[0] > 1e-4 for s in range(100)) < 70


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_seed_gives_one_trace_in_any_unit_and_at_any_length(unit):
    gaps = mc.simulate(GENERAL, 500, seed=3).gaps
    rescaled = mc.MAP(GENERAL.d0 / unit, GENERAL.d1 / unit)
    assert mc.simulate(rescaled, 900, seed=3).gaps[:499] / unit == pytest.approx(gaps, rel=1e-12)
    assert not np.array_equal(mc.simulate(GENERAL, 500, seed=4).gaps, gaps)


def test_the_longest_chain_needs_no_matrix():
    source = mc.on_off(4999, 1.0, 2.0, 20.0)
    assert mc.simulate(source, 10**6).mean_rate == pytest.approx(source.mean_rate, rel=0.03)
    assert not {"generator", "d0", "d1"} & set(vars(source))


def test_the_path_explains_its_events():
    path = sample_path(LADDER, 200_000, seed=1)
    assert np.array_equal(path.trace.gaps, mc.simulate(LADDER, 200_000, seed=1).gaps)
    assert set(np.diff(path.states)) == {-1, 1}
    spent = np.bincount(path.states, np.diff(path.entered, append=path.trace.times[-1]))
    during = path.states[np.searchsorted(path.entered, path.trace.times, side="right") - 1]
    assert spent / spent.sum() == pytest.approx(LADDER.stationary, rel=0.05)
    assert np.bincount(during) / spent == pytest.approx(LADDER.rates, rel=0.02)


def test_a_restless_model_is_refused(monkeypatch):
    with pytest.raises(mc.InputError, match=r"1e\+09 times for each arrival"):
        mc.simulate(mc.BirthDeathMMPP([1e9], [1e9], [0, 2]), 1000)
    stream = arrivals.ArrivalStream(CYCLE, 10, arrivals.seeded_rng(0))
    monkeypatch.setattr(stream, "_allowed", 100)
    with pytest.raises(mc.InputError, match="limit of 100 changes"):
        stream.fill(np.empty(10**7), lambda _: None)


@pytest.mark.parametrize("count", [1, 2.5, 20_000_001])
def test_a_bad_count_is_refused(count):
    with pytest.raises(mc.InputError, match=r"2 or more|20,000,000"):
        mc.simulate(CYCLE, count)
