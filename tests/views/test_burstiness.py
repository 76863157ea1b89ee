"""The Burstiness page's settings, samples and plots."""

import base64
import re

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_views.pages.burstiness import content, form, samples
from mmpp_views.pages.burstiness.plots import curve_plot
from mmpp_views.server.jobs import PendingError, silent
from mmpp_views.workspace.items import MissingItemError, forget_items, keep_item
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.views import Settings

BURSTY = mc.on_off(3, 10.0, 30.0, 1.0)
COMPILED = {samples.COMPILE.name: {"value": {"compiled": True}}}


def scene_of(process=BURSTY, *, trace=None, results=COMPILED, sets="", **settings):
    model, items = describe_item("Mine", process)
    for text in items.values():
        keep_item(text)
    work = {"version": 1, "model": model, "sets": sets, "trace": trace or {}, "results": results}
    return Scene.read(work | {"view": {"burstiness": {"events": "10000"} | settings}})


def with_file(times, **settings):
    """A scene whose file has been read by its job."""
    text = "time\n" + "\n".join(map(str, times))
    item = keep_item(base64.b64encode(text.encode()).decode())
    settings |= {"source": "trace", "trace": {"file": {"name": "mine.csv", "item": item}}}
    with pytest.raises(PendingError):
        content.strip(scene_of(**settings))
    value = samples.read_times(scene_of(**settings), silent)
    return scene_of(results={samples.READ.name: {"value": value}}, **settings)


def named(figure):
    return {each["name"]: each for each in figure["data"]}


def test_the_strip_shows_the_library_s_events_for_the_seed():
    tracks = named(content.strip(scene_of(sets="0-1:1", seed=5, span=[0, 40]))["figure"])
    small = mc.aggregate(BURSTY, "0-1:1").process
    for name, process in (("Original", BURSTY), ("Aggregated", small)):
        shown = tracks[f"{name}: Arrivals"]["x"][::3]
        assert shown == mc.simulate(process, len(shown), seed=5).times.tolist()
    before, after = (tracks[f"Original: {name}"]["x"][::3] for name in ("Arrivals", "Spread"))
    window = 10 / BURSTY.mean_rate
    assert before != after
    assert np.array_equal(*(np.histogram(x, window * np.arange(3))[0] for x in (before, after)))


@pytest.mark.parametrize(
    ("process", "events", "window"),
    [
        (mc.poisson(3.0), "10000", 5),
        # The rise is half done after 1.6 relaxation times, which is 8 and 160 mean gaps.
        (mc.MMPP([[-1e8, 1e8], [1e8, -1e8]], [0, 2e9]), "10000", 10),
        (mc.MMPP([[-0.005, 0.005], [0.005, -0.005]], [0, 2]), "100000", 200),
        (mc.example("voice-134").source, "100000", 500),
        (mc.example("voice-134").source, "10000", 50),
    ],
)
def test_the_page_opens_at_the_length_of_the_bursts(process, events, window):
    reply = content.strip(scene_of(process, events=events))
    assert 10 ** reply["scale"]["decades"] == pytest.approx(window)
    assert np.diff(named(reply["figure"])["Grid"]["x"][::3]) == pytest.approx(
        window / process.mean_rate
    )
    shown = reply["figure"]["layout"]["xaxis"]["range"]
    assert shown == pytest.approx([0, 20 * window / process.mean_rate])


def test_the_voice_model_opens_on_a_distance_that_falls():
    figure = curve_plot(1, scene_of(mc.example("voice-134").source, events="100000")).figure
    for name in ("Original", "Original, estimated"):
        distance = named(figure)[name]["y"]
        assert distance[-1] < 0.7 * distance[0]


def test_a_trace_opens_at_the_length_of_its_own_bursts():
    slow = mc.MMPP([[-0.02, 0.02], [0.02, -0.02]], [0, 2])
    for process, least, most in ((slow, 20, 50), (mc.poisson(1.0), 5, 5)):
        scale = content.strip(with_file(mc.simulate(process, 20_000).times))["scale"]
        assert least <= round(10 ** scale["decades"]) <= most


def test_the_first_rise_of_the_clocks_does_not_flatten_their_track():
    scene = scene_of(mc.poisson(1.0), kind="clocks", life=2, span=[0, 2000])
    label = content.strip(scene)["figure"]["layout"]["yaxis"]["ticktext"][1]
    low, high = map(int, re.findall(r">(\d+)–(\d+)<", label)[0])
    assert 60 < low < 100 < high < 140


def test_a_length_that_was_set_stays():
    texts = form.form_texts(Settings(life=0.0), 2.0)
    assert (texts["window"], texts["life"]) == ("100", "1")


def test_a_general_map_has_no_reduction_and_shows_its_state():
    erlang = mc.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])
    tracks = named(content.strip(scene_of(erlang, kind="clocks"))["figure"])
    assert {name.partition(":")[0] for name in tracks} == {"Original", "Poisson"}
    assert len(set(tracks["Original: Hidden state"]["y"])) == 2


def test_the_clocks_track_counts_the_lifetimes_that_run():
    scene = scene_of(kind="clocks", lifetime="fixed", life=0.5, span=[0, 25])
    level = named(content.strip(scene)["figure"])["Original: Clocks"]
    x, y = np.array(level["x"]), np.array(level["y"])
    times, life = mc.simulate(BURSTY, 10_000).times, 10**0.5 / BURSTY.mean_rate
    middles = ((x[::2] + x[1::2]) / 2)[x[::2] < 25 / BURSTY.mean_rate]
    running = [np.sum((times <= t) & (t < times + life)) for t in middles]
    assert np.corrcoef(running, y[::2][: len(middles)])[0, 1] > 0.9999


@pytest.mark.parametrize("index", [0, 1])
@pytest.mark.parametrize("kind", ["poissonify", "mark", "compete", "clocks"])
def test_the_estimates_lie_on_the_exact_curves(kind, index):
    plot = curve_plot(index, scene_of(kind=kind, events="100000", window=0.7))
    name = "Original, spread" if (kind, index) == ("poissonify", 0) else "Original"
    exact, dots = (named(plot.figure)[each] for each in (name, f"{name}, estimated"))
    expected = np.interp(dots["x"], exact["x"], exact["y"])
    assert len(expected) >= 8
    assert dots["y"][:6] == pytest.approx(expected[:6], rel=0.15)
    assert f"{name}, estimated" in plot.csv()
    assert content.strip(scene_of(kind=kind))["scale"]["gap"] == pytest.approx(4 / 3)


def test_the_original_keeps_its_name_and_the_key_has_each_kind_of_point():
    figure = curve_plot(0, scene_of(window=1)).figure
    original = named(figure)["Original"]
    assert original["y"] == pytest.approx(mc.dispersion(BURSTY, original["x"]))
    key = {each["name"]: each for each in figure["data"] if each.get("showlegend", True)}
    assert list(key) == ["Original", "Original, spread", "Poisson"]
    assert key["Poisson"]["marker"] == named(figure)["Poisson, estimated"]["marker"]


def test_a_zoom_holds_only_for_the_source_that_it_was_set_on():
    def shown(process, **settings):
        return content.strip(scene_of(process, **settings))["figure"]["layout"]["xaxis"]["range"]

    zoom = {"span": [30, 60], "span_gap": content.strip(scene_of())["scale"]["gap"]}
    assert shown(BURSTY, **zoom) == pytest.approx([40, 80])
    assert shown(mc.poisson(3.0), **zoom) == shown(mc.poisson(3.0))


def test_a_window_too_long_to_estimate_keeps_the_exact_curve_and_says_so():
    figure = curve_plot(0, scene_of(window=3)).figure
    assert "Original, spread" in named(figure)
    assert "Original, spread, estimated" not in named(figure)
    assert figure["layout"]["annotations"][0]["text"].startswith("No estimate: The sample is too")


def test_a_file_is_read_once_and_its_times_are_asked_for_when_lost():
    times = np.cumsum(np.random.default_rng(0).exponential(size=500)).round(6)
    scene = with_file(times, span=[0, 500])
    forget_items()
    with pytest.raises(MissingItemError):
        content.strip(scene)
    scene = with_file(times, span=[0, 500])
    shown = named(content.strip(scene)["figure"])["Trace: Arrivals"]["x"][::3]
    assert shown == pytest.approx(times - times[0])
    assert content.about(scene)[0].startswith("mine.csv: 500 events")
    assert "Trace, spread, estimated" in named(curve_plot(0, scene).figure)


def test_a_short_trace_is_drawn_but_not_estimated_from():
    times = [0.5, 1.25, 3.5, 3.75, 6.1, 7.3]
    assert content.strip(with_file(times, kind="mark"))["scale"]["whole"] == pytest.approx(5)
    with pytest.raises(InputError, match="only 6 events, but an estimate needs 20"):
        curve_plot(0, with_file(times, kind="mark"))
    with pytest.raises(InputError, match="too short for a window"):
        content.strip(with_file(times, window=1))


def test_a_restless_chain_is_cut_short_or_refused(monkeypatch):
    monkeypatch.setattr(samples, "MOST_CHANGES", 20_000)
    words = content.about(scene_of(mc.MMPP([[-20, 20], [20, -20]], [0, 2])))
    assert "changes 20.0 times for each arrival" in words[1]
    with pytest.raises(InputError, match="too often to draw"):
        content.strip(scene_of(mc.MMPP([[-1e6, 1e6], [1e6, -1e6]], [0, 2])))


def test_the_first_simulation_waits_for_the_job_that_compiles(monkeypatch):
    content.strip(scene_of())
    assert content.strip(scene_of(results={}))["scale"]
    monkeypatch.setattr(samples, "_compiled", lambda: False)
    with pytest.raises(PendingError, match="compile"):
        content.strip(scene_of(results={}))


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("window", "0", "from 0.1 to 1,000 mean gaps"),
        ("life", "1e4", "from 0.1 to 1,000 mean gaps"),
        ("life", " ", "cannot be empty"),
        ("run", "2.5", "a whole number from 1 to 12"),
        ("rival_run", "13", "a whole number from 1 to 12"),
    ],
)
def test_a_setting_out_of_range_is_refused_with_its_range(name, text, remedy):
    with pytest.raises(InputError, match=remedy):
        form.changes(name, text)


def test_damaged_settings_fall_back_to_their_defaults():
    damaged = {"kind": [], "window": float("nan"), "run": True, "span": [3, 1], "life": 2}
    assert Settings.read(damaged) == Settings(life=2)
