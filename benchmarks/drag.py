"""From the pointer's move to the painted curves and scorecard, against the last release.

Each move is a real mouse event onto new sets, in a drag that has begun once the page is quiet. It
is timed in the browser, from the event's own time to the end of the first animation frame in which
the aggregated dispersion has moved and the scorecard has the library's figures for those sets.
The two sides take turns in one browser, and the figure is the median.

The models are voice lines in three sets. With most states kept there is no sweep, and each move
asks the server, as in the release. "200 ms away" is Chromium's own emulation of latency.
"""

from math import sqrt
from statistics import median

from playwright.sync_api import Browser, Page

import mmpp_core as mc
from benchmarks import release
from benchmarks._dashboard import Running, chromium, dashboard, open_page, released_dashboard
from benchmarks._voice import OFF, ON, PEAK
from benchmarks.harness import Result, peak_memory_of
from mmpp_core.formats import percent
from mmpp_core.reduction import Bands
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.workspace.state import Json, Workspace

SKIPPED = release.SKIPPED
MOVES = 16
_PLOT_WIDTH = 900
"""About, in pixels."""

_FRAME_TIME = """async () => {
    const times = [];
    while (times.length < 61) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, i) => (time - times[i]) / 1000);
}"""
_TIME_NEXT_MOVE = """([curves, scorecard]) => {
    const line = () => [...document.querySelectorAll(`#${curves} .x2y3 .js-line`)].at(-1);
    const [path, sets] = [line().getAttribute("d"), mmpp.workspace.current.sets];
    const done = () =>
        mmpp.workspace.current.sets !== sets &&
        line().getAttribute("d") !== path &&
        document.getElementById(scorecard).textContent.includes(right[mmpp.workspace.current.sets]);
    // A message is delivered only once the frame that posted it has been painted.
    const painted = () => new Promise((resolve) => requestAnimationFrame(() => {
        const {port1, port2} = new MessageChannel();
        const shown = done();
        port1.onmessage = () => resolve(shown);
        port2.postMessage(null);
    }));
    window.timed = new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error("The curves were not redrawn.")), 20000);
        addEventListener("pointermove", async ({timeStamp}) => {
            while (!(await painted()));
            resolve((performance.now() - timeStamp) / 1000);
        }, {once: true});
    });
}"""


class _Drag:
    """Holds the last edge but one, or the only set's end."""

    def __init__(self, page: Page, handle: int, right: dict[str, str], latency: int) -> None:
        network = page.context.new_cdp_session(page)
        network.send("Network.enable")
        unlimited = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
        network.send("Network.emulateNetworkConditions", unlimited | {"latency": latency})
        box = page.locator(".set-handle").nth(handle).bounding_box()
        assert box is not None
        self.page = page
        self.x, self.y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.evaluate("(texts) => { window.right = texts; }", right)
        page.mouse.move(self.x, self.y)
        page.mouse.down()
        page.wait_for_timeout(100)
        page.wait_for_function("mmpp.requests.idle", timeout=300_000)

    def move(self, pixels: float) -> float:
        self.page.evaluate(_TIME_NEXT_MOVE, [Aggregate.curves, Aggregate.scorecard])
        self.page.mouse.move(self.x + pixels, self.y)
        seconds = float(self.page.evaluate("timed"))
        self.page.wait_for_timeout(60)
        return seconds


def _voice(lines: int, *, kept: bool) -> tuple[Json, int]:
    """Three sets, cut 3.5 deviations from the mean, or one set, and the edge to drag."""
    share = ON / (ON + OFF)
    mean, deviation = lines * share, sqrt(lines * share * (1 - share))
    low, high = round(mean - 3.5 * deviation), round(mean + 3.5 * deviation)
    model = {
        "kind": "on-off",
        "title": f"{lines} voice lines",
        "lines": lines,
        "mean_on": ON,
        "mean_off": OFF,
        "peak_rate": PEAK,
        "unit": "ms",
    }
    sets = f"{low}-{high}:1" if kept else f"0-{low}:1, {low + 1}-{high}:2, {high + 1}-{lines}:1"
    return Workspace(model, sets).to_json(), high + 1


def _right_scores(states: int, sets: str, edge: int, farthest: int) -> dict[str, str]:
    """By the sets' text: the scorecard's words on the curves, from a loop over the library."""
    source = mc.on_off(states - 1, ON, OFF, PEAK)
    bands, right = Bands(source, sets), {}
    for position in range(edge - farthest, edge):
        moved = bands.moved(edge, position)
        errors = mc.curve_errors(source, mc.aggregate(source, moved).process)
        right[str(moved)] = (
            f"{percent(errors.sqsd)}Worst dispersion error{percent(errors.dispersion)}"
        )
    return right


def _times(
    browser: Browser, servers: tuple[Running, Running], states: int, latency: int, *, kept: bool
) -> tuple[float, float, float]:
    """The medians for each server, and for an animation frame."""
    workspace, edge = _voice(states - 1, kept=kept)
    step = max(1.05 * _PLOT_WIDTH / states, 3)
    farthest = round((MOVES + 1) * step * states / _PLOT_WIDTH)
    right = _right_scores(states, workspace["sets"], edge, farthest)
    drags = [
        _Drag(open_page(browser, server.url, workspace), 1 if kept else 2, right, latency)
        for server in servers
    ]
    frame = median(drags[0].page.evaluate(_FRAME_TIME))
    times = [[drag.move(-step * (k + 1)) for drag in drags] for k in range(MOVES)]
    for drag in drags:
        drag.page.close()
    ours, theirs = map(median, zip(*times, strict=True))
    return ours, theirs, frame


def run() -> list[Result]:
    results = []
    with dashboard() as ours, released_dashboard() as released, chromium() as browser:
        for states in (135, 1350):
            size = f"{states:,} states"
            for latency in (0, 200):
                job = f"Three sets, {latency} ms away" if latency else "Three sets"
                time, before, frame = _times(browser, (ours, released), states, latency, kept=False)
                results += [
                    Result(job, time, "An animation frame", frame, within=1.5, size=size),
                    Result(job, time, "The last release", before, faster=5, size=size),
                ]
        time, before, _ = _times(browser, (ours, released), 1350, 0, kept=True)
        results.append(Result("Most states kept", time, "The last release", before, size=size))
        peak = peak_memory_of(ours.pid)
    return [*results, Result("Server's peak memory", peak, "Limit", 1000, unit="MB", within=1)]
