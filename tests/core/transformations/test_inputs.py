import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mmpp_core as mc
from mmpp_core import transformations as tr
from tests.core.transformations.cases import BURSTY, GENERAL, each_process, trace_of

TRACE = mc.Trace.from_gaps(np.random.default_rng(0).exponential(size=2000))
COUNTS = mc.Trace.from_counts([3, 0, 1, 4] * 50, 0.5)
TICKS = mc.Trace.from_times(np.floor(TRACE.times))
STEADY = mc.Trace.from_gaps(np.ones(500))


def descriptors(source, unit=1.0):
    """Every descriptor, without its dimension."""
    scales = np.array([1.0, 3.0]) * unit
    races = [tr.race_curves(source, scales, 3, 2, rival=rival) for rival in ("grid", "poisson")]
    clocks = [tr.clock_curves(source, scales, kind=kind) for kind in ("exponential", "fixed")]
    return [
        tr.poissonified_dispersion(source, 2 * unit, scales, rounds=2),
        *vars(tr.mark_curves(source, scales)).values(),
        *tr.run_lengths(source, unit, 2),
        *(value for r in races for value in (r.chance, r.duration / unit)),
        *(value for c in clocks for value in vars(c).values()),
    ]


@each_process
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_exact_results_do_not_depend_on_the_time_unit(p, unit):
    assert_allclose(descriptors(mc.MAP(p.d0 / unit, p.d1 / unit), unit), descriptors(p), rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_estimates_do_not_depend_on_the_time_unit(unit):
    assert_allclose(descriptors(mc.Trace.from_gaps(TRACE.gaps * unit), unit), descriptors(TRACE))


@pytest.mark.parametrize("coarse", ["counts", "ticks"])
def test_fine_bins_and_ticks_give_nearly_the_exact_descriptors(coarse):
    times = trace_of(BURSTY).times
    trace = mc.Trace.from_times(np.floor(times * 8) / 8)
    trace = trace.binned(width=1 / 8) if coarse == "counts" else trace
    assert_allclose(descriptors(trace), descriptors(BURSTY), rtol=0.04)
    assert "spread uniformly" in tr.mark(trace, 1.0).notes[0]


def test_counts_are_spread_within_their_own_bins_and_holes_are_cut_out():
    moved = mc.poissonify(mc.Trace.from_counts([0, 3, None, 0, 5, 2], 0.1), 0.1)
    assert_array_equal(np.bincount((moved.times / 0.1).astype(int)), [0, 3, 0, 5, 2])
    assert "Unobserved bins (1)" in moved.notes[1]


def test_ties_without_a_tick_stay_simultaneous():
    marks = tr.mark(mc.Trace.from_times(np.repeat(TRACE.times, 2)), 0.01)
    assert marks.marked[1::2].all()
    assert "simultaneous" in marks.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.poissonify(TRACE, 0), "window is 0, but it must be above 0"),
        (lambda: mc.poissonify(TRACE, np.nan), "window is nan"),
        (lambda: mc.poissonify(TRACE, "1"), "real numbers"),
        (lambda: mc.poissonify(TRACE, [1, 2]), "one number"),
        (lambda: mc.poissonify(TRACE, 1e5), "at most .* the length of the trace"),
        (lambda: mc.poissonify(TRACE, 1e-30), "at least .* resolves"),
        (lambda: mc.poissonify(TRACE, 1, rounds=10**9), "limit is 1,000"),
        (lambda: mc.poissonify(TRACE, 1, seed=-1), "seed is -1"),
        (lambda: mc.poissonify(BURSTY, 1), "Expected a trace"),
        (lambda: mc.poissonify(COUNTS, 0.2), "at least 0.5, one bin"),
        (lambda: mc.poissonify(mc.Trace.from_counts([1, 0], 1), 1), "1 event"),
        (lambda: tr.mark(TICKS, 0.2), "at least 1, one clock tick"),
        (lambda: tr.mark(TRACE, 1e-7).rivals, "limit of 20,000,000 points"),
        (lambda: tr.mark_curves([1, 2], 1), "Expected a process"),
        (lambda: tr.mark_curves(TRACE, [1, 500]), r"spacings\[1\] is 500.* fit 20 times"),
        (lambda: tr.mark_curves(STEADY, 0.01), "about 0 runs"),
        (lambda: tr.run_lengths(STEADY, 0.01, 5), "about 0 runs"),
        (lambda: tr.run_lengths(BURSTY, 1, 0), "longest is 0"),
        (lambda: tr.marked_processes(TRACE, 1), "needs a process"),
        (lambda: tr.marked_processes(mc.on_off(900, 1, 1, 1), 1), "1,802 states"),
        (lambda: tr.race(TRACE, 1, 0, 2), "run is 0"),
        (lambda: tr.race(TRACE, 1, 2, 101), "rival_run is 101, and the limit is 100"),
        (lambda: tr.race(TRACE, 1, 2, 2, rival="x"), "'grid' or 'poisson'"),
        (lambda: tr.race(TRACE, 1e-7, 2, 2), "limit of 20,000,000 points"),
        (lambda: tr.race_curves(STEADY, 1, 3, 3), "too few races"),
        (lambda: tr.race_curves(mc.on_off(2000, 1, 1, 1), 1, 2, 2), "limit for this race"),
        (lambda: tr.clock_curves(GENERAL, 1e20), r"1e\+12 mean gaps"),
        (lambda: tr.clock_curves(GENERAL, 1, kind="x"), "'exponential' or 'fixed'"),
        (lambda: tr.clock_curves(mc.Trace.from_gaps([1, 2]), 0.1), "only 3 events"),
        (lambda: tr.clock_curves(mc.Trace.from_counts([50, 9], 1), 1), "only 2 bins"),
        (lambda: tr.clock_curves(mc.Trace.from_counts([50] + [0] * 40, 1), 2), "only 1 bin,"),
        (lambda: tr.clock_curves(mc.Trace.from_gaps([1] * 30 + [1e9]), 1e6), "no clock"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(mc.InputError, match=message):
        call()
