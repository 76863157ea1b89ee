"""From an edge's move to redrawn curves, against the same round trip with no computation.

The baseline is the same page on a server that replays replies which it has already computed. Each
move is a real mouse event onto sets that our server has not seen, and is timed in the browser until
Plotly has drawn. The two sides take turns, and the figure is the median.

The models are voice lines, in three sets or with one set and the rest kept. With most states kept,
the waits come after the drag. Memory is the server's peak, without the processes of its jobs.
"""

from collections.abc import Sequence
from math import sqrt
from statistics import median

from playwright.sync_api import Browser, Page

from benchmarks._dashboard import Running, chromium, dashboard, open_page
from benchmarks._voice import OFF, ON, PEAK
from benchmarks.harness import Memory, Result, peak_memory_of
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.workspace.state import Json, Workspace

MOVES = 20
CASES = [
    (135, False, 1.5),
    (1350, False, 3),
    (1350, True, 3),
    (5000, False, None),
    (5000, True, None),
]
"""The states, whether most of them are kept, and the target."""

_TIME_NEXT_MOVE = """(curves) => {
    const plot = document.querySelector(`#${curves} .js-plotly-plot`);
    window.timed = new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error("The curves were not redrawn.")), 5000);
        const moved = ({timeStamp}) =>
            plot.once("plotly_afterplot", () => resolve((performance.now() - timeStamp) / 1000));
        addEventListener("pointermove", moved, {once: true, capture: true});
    });
}"""


class _Drag:
    """Holds the second edge on the plot."""

    def __init__(self, page: Page) -> None:
        box = page.locator(".set-handle").nth(1).bounding_box()
        assert box is not None
        self.page = page
        self.x, self.y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(self.x, self.y)
        page.mouse.down()

    def move(self, pixels: float) -> float:
        self.page.evaluate(_TIME_NEXT_MOVE, Aggregate.curves)
        self.page.mouse.move(self.x + pixels, self.y)
        seconds = float(self.page.evaluate("timed"))
        self.page.wait_for_timeout(60)
        return seconds


def _voice(lines: int, *, kept: bool = False) -> Json:
    """Voice lines in three sets, cut 3.5 deviations from the mean, or with most states kept."""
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
    sets = f"{low}-{low + 40}:1" if kept else f"0-{low}:1, {low + 1}-{high}:2, {high + 1}-{lines}:1"
    return Workspace(model, sets).to_json()


def _time(browser: Browser, servers: Sequence[Running], workspace: Json) -> tuple[float, float]:
    ours, baseline = (_Drag(open_page(browser, server.url, workspace)) for server in servers)
    step = max(1100 / workspace["model"]["lines"], 1)
    places = [step * (k + 1) for k in range(MOVES)]
    for pixels in places:
        baseline.move(pixels)
    for k in range(MOVES):
        ours.move(-step * (1 + k % 5))  # Warms this side as much, on other sets.
    times = [(ours.move(pixels), baseline.move(pixels)) for pixels in places]
    for drag in (ours, baseline):
        drag.page.close()
    return median(each[0] for each in times), median(each[1] for each in times)


def run() -> list[Result]:
    """The models grow, so the server's peak so far is the one for each."""
    results = []
    with dashboard() as server, dashboard(replay=True) as replayer, chromium() as browser:
        for states, kept, target in CASES:
            ours, baseline = _time(browser, (server, replayer), _voice(states - 1, kept=kept))
            peak = peak_memory_of(server.pid)
            results.append(
                Result(
                    "Most states kept" if kept else "Three sets",
                    ours,
                    "No computation",
                    baseline,
                    within=target,
                    size=f"{states:,} states",
                    memory=Memory(peak),
                    baseline_memory=Memory(peak_memory_of(replayer.pid)),
                )
            )
    return [*results, Result("Server's peak memory", peak, "Limit", 1000, unit="MB", within=1)]
