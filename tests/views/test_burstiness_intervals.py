"""The Burstiness page's error bars, and its words where a sample is too short."""

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.transformations import Batches
from mmpp_views.pages.burstiness import curves
from mmpp_views.pages.burstiness.plots import cautions, curve_plot
from mmpp_views.pages.burstiness.samples import Sample
from mmpp_views.workspace.views import KINDS, Settings
from tests.views.test_burstiness import BURSTY, named, scene_of

SLOW = mc.MMPP([[-1e-3, 1e-3], [1e-3, -1e-3]], [1.0, 5.0])


@pytest.mark.parametrize("kind", KINDS)
def test_the_intervals_cover_the_exact_curves_over_seeds(kind):
    def tables(seed, *, exact):
        sample = Sample(mc.simulate(BURSTY, 10_000, seed=seed), BURSTY)
        settings, rate = Settings(kind=kind, seed=100 * seed), BURSTY.mean_rate
        return [each.table for each in curves._curves(sample, settings, rate, 10, exact=exact)]

    seeds = range(20 if kind == "poissonify" else 60)
    estimates = zip(*(tables(seed, exact=False) for seed in seeds), strict=True)
    for (exact,), found in zip(tables(0, exact=True), estimates, strict=True):
        _, low, high = np.swapaxes(found, 0, 1)
        covered = ((low <= exact + 1e-12) & (exact - 1e-12 <= high))[np.isfinite(low)]
        assert covered.size >= 5 * len(seeds)
        assert 0.87 < covered.mean() < 0.995


def test_an_interval_is_as_wide_as_the_bursts_make_it():
    trace = mc.simulate(BURSTY, 20_000, seed=1)
    found = Batches(trace).intervals(lambda part, _: part.mean_rate, 1.0)
    error = BURSTY.mean_rate * np.sqrt(mc.dispersion_limit(BURSTY) / trace.n_events)
    assert mc.dispersion_limit(BURSTY) > 10  # So independent events would give under a third.
    assert (found.high - found.low) / 2 == pytest.approx(2.365 * error, rel=0.5)


def test_points_have_bars_and_those_left_out_are_named():
    scene = scene_of(window=1)
    plot = curve_plot(0, scene)
    points = named(plot.figure)["Original, spread, estimated"]
    assert len(points["error_y"]["array"]) == len(points["y"])
    assert min(points["error_y"]["arrayminus"]) > 0
    assert "upper bound" in plot.csv()
    (words, remedy) = cautions(0, scene)
    assert words.startswith("Too few arrivals to estimate from")
    assert remedy == "Choose more under “Arrivals”."
    more = named(curve_plot(0, scene_of(window=1, events="100000")).figure)
    assert max(more["Original, spread, estimated"]["x"]) > max(points["x"])


def test_a_sample_of_few_bursts_has_no_bars_and_says_so():
    scene = scene_of(SLOW, kind="mark")
    traces = named(curve_plot(1, scene).figure)
    assert "error_y" not in traces["Original, estimated"]
    assert "error_y" in traces["Poisson, estimated"]
    assert "Original: too few bursts" in " ".join(cautions(1, scene))
    assert "too few bursts" not in " ".join(
        cautions(1, scene_of(SLOW, kind="mark", events="100000"))
    )


def test_a_trace_alone_shows_that_its_bursts_are_too_long():
    drifting = mc.Trace.from_times(np.sort(np.random.default_rng(0).random(5000) ** 0.5))
    assert not Batches(drifting).trusted
    assert Batches(mc.simulate(mc.poisson(1.0), 5000)).trusted
