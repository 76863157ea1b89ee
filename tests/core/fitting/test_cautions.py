from pathlib import Path

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.fitting.cautions import too_regular, trace_cautions

DATA = Path(__file__).parents[4] / "shared" / "data"
DAY = 86_400


def varying(rate, days, *, unit="s"):
    """Poisson arrivals, thinned to `rate(day)` of about 400 a day."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, days, 400 * days))
    return mc.Trace.from_times(times[rng.random(len(times)) < rate(times)] * DAY, unit=unit)


def cycle(day):
    return 0.5 + 0.3 * np.sin(2 * np.pi * day)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_erlang_gaps_are_too_regular_as_gaps_as_counts_and_on_a_coarse_clock(scale):
    trace = mc.Trace.from_gaps(np.random.default_rng(0).gamma(2, scale, 3000))
    (caution,) = trace_cautions(trace)
    assert "more regular than Poisson" in caution
    assert too_regular(trace.binned())
    assert too_regular(mc.Trace.from_times(trace.times // (10 * scale) * (10 * scale)))


def test_a_trend_is_named_with_its_direction():
    trace = varying(lambda day: 0.3 + day / 10, 7)
    for form in (trace, trace.binned(width=3600)):
        (caution,) = trace_cautions(form)
        assert "trend: its rate rises" in caution


def test_a_daily_cycle_needs_a_unit():
    trace = varying(cycle, 5)
    counts = trace.binned(width=1800).counts
    holed = mc.Trace.from_counts(counts, 0.5, observed=np.arange(len(counts)) % 17, unit="hours")
    for form in (trace, holed):
        (caution,) = trace_cautions(form)
        assert "daily cycle" in caution
    assert trace_cautions(varying(cycle, 5, unit="")) == ()


def test_stationary_bursts_seldom_raise_an_alarm():
    source = mc.MMPP([[-0.2, 0.2], [0.1, -0.1]], [20, 2], unit="h")
    traces = [mc.simulate(source, 3000, seed=seed) for seed in range(100)]
    assert sum(bool(trace_cautions(trace)) for trace in traces) <= 3


def test_a_tiny_trace_raises_no_alarm():
    assert trace_cautions(mc.Trace.from_gaps([1.0], unit="day")) == ()
    assert trace_cautions(mc.Trace.from_counts([2], 5.0, unit="day")) == ()


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the measured traces")
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("grasshopper-1.txt", "more regular"),
        ("coal.csv", "trend"),
        ("elb-request-count.csv", "daily"),
    ],
)
def test_measured_traces_get_their_cautions(name, words):
    assert words in trace_cautions(mc.read_trace(DATA / name))[0]


@pytest.mark.parametrize("stay", [20, 2000])
def test_a_verdict_says_that_a_stay_longer_than_the_trace_is_not_known(stay):
    trace = mc.simulate(mc.poisson(1.0, unit="s"), 200)
    process = mc.MMPP([[-1 / stay, 1 / stay], [1, -1]], [1, 2], unit="s")
    verdict = mc.check_fit(process, trace, loads=[0.3]).verdict
    assert (f"mean stay, {stay:,} s, is not known" in verdict) == (stay > trace.duration)
