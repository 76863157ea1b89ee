"""The strip of events and levels."""

import json

import numpy as np
import pytest

from mmpp_views.figures.strip import EventTrack, LevelTrack, StripLane, level_bounds, strip_figure
from mmpp_views.figures.theme import Role


def drawn(*tracks, view, name="Lane", **options):
    return strip_figure([StripLane(name, Role.ORIGINAL, tracks)], *view, **options)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_sparse_events_are_a_tick_each_above_every_step(scale):
    times = scale * np.array([1.0, 2.5, 2.6, 90.0])
    level = LevelTrack("State", scale * np.array([0.0, 2.0, 3.0]), np.array([1.0, 7.0, 4.0]))
    figure = drawn(EventTrack("Events", times), level, view=(0, 4 * scale))
    ticks, steps = figure["data"]
    assert ticks["x"][::3] == times[:3].tolist()
    assert steps["x"][1:-1:2] == level.entered[1:].tolist()
    low, high, middle = steps["y"][::2]
    assert (middle - low) / (high - low) == pytest.approx(0.5, abs=1e-3)
    assert high < ticks["y"][0]
    assert "1–7" in figure["layout"]["yaxis"]["ticktext"][1]


def test_a_million_events_are_binned_as_a_histogram_would():
    rng = np.random.default_rng(0)
    times = np.sort(1000 * rng.random(10**6) ** 2)
    level = LevelTrack("State", np.r_[0, times], rng.random(10**6 + 1))
    figure = drawn(EventTrack("Events", times), level, view=(0, 1000))
    bars = figure["data"][0]
    counts, _ = np.histogram(times, np.unique(bars["x"]))
    heights = np.array(bars["y"][1:-1:2]) - bars["y"][0]
    assert heights == pytest.approx(counts / counts.max(), abs=1e-3)
    assert f"up to {counts.max():,}" in figure["layout"]["xaxis"]["title"]["text"]
    assert len(json.dumps(figure)) < 60_000


def test_a_burst_just_out_of_view_does_not_swell_the_figure():
    times = np.r_[1.0, 2.0, np.linspace(11, 11.001, 10**5)]
    (ticks,) = drawn(EventTrack("Events", times), view=(0, 10))["data"]
    assert ticks["x"][:6:3] == [1.0, 2.0]
    assert len(ticks["x"]) < 100


def test_the_band_of_a_level_misses_no_spike():
    rng = np.random.default_rng(1)
    level = LevelTrack("State", np.r_[0, np.sort(rng.random(200))], rng.random(201))
    edges = np.linspace(0.1, 1.2, 90)
    ends = np.r_[level.entered[1:], np.inf]
    for k, bounds in enumerate(zip(*level_bounds(level, edges), strict=True)):
        held = level.values[(ends > edges[k]) & (level.entered <= edges[k + 1])]
        assert bounds == (held.min(), held.max())


def test_markup_in_a_name_or_unit_stays_text():
    figure = drawn(EventTrack("<i>", np.ones(1)), view=(0, 2), name="<i>", unit="<i>")
    assert "<i>" not in json.dumps(figure)
