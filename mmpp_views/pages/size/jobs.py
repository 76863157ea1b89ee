"""The Size page's jobs: the answer with its plots' numbers, growth, and each request's wait."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

import mmpp_core as mc
from mmpp_core.formats import for_excel, number, rate, with_unit
from mmpp_core.planning import Sizing, WaitTarget
from mmpp_views.figures.base import points
from mmpp_views.figures.wording import on_page
from mmpp_views.pages.data.source import TRACE_PATHS
from mmpp_views.pages.size.form import LABELS, USUAL, number_in, settings_of
from mmpp_views.pages.size.subject import Subject, subject_of
from mmpp_views.server.jobs import Job, PendingError, Report, file_result, part_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

if TYPE_CHECKING:
    from pandas import DataFrame

PATHS = (*TRACE_PATHS, "model", "queue", *(f"size.{name}" for name in USUAL if name != "factor"))
MOST_ROWS = 1_000_000
"""Of the file of waits, which passes through the browser's memory."""
_STRETCHES = 400


class Search:
    """The question that the workspace puts, and the library's answer to it."""

    def __init__(self, scene: Scene, report: Report) -> None:
        report(0, "Reading the traffic")
        self.settings = settings_of(scene)
        self.subject = subject_of(scene, self.settings)
        limiter = self.settings["quantity"] == "tokens"
        words = self.settings["rejected" if limiter else "target"]
        self.target = mc.read_target(words, unit=self.subject.arrivals.unit)
        self.found = _least(self.subject, self.target, self.settings, report)

    def answer(self) -> Json:
        found, subject = self.found, self.subject
        held = {"Servers": self.settings["servers"]} if found.quantity == "speed" else {}
        return {
            "sentence": found.sentence,
            "amount": found.amount(found.value),
            "facts": list((found.facts | held | subject.facts).items()),
            "notes": subject.notes,
            "warnings": [*map(on_page, found.warnings), *subject.warnings],
            "quantity": found.quantity,
            "value": found.value,
            "range": found.range,
            "unit": subject.arrivals.unit,
            **self.target._asdict(),
        }

    def details(self, report: Report, answer: Json) -> Json:
        """`answer` with the numbers of each plot, or with the "error" that takes its place."""
        found = self.found
        parts: dict[str, Callable[[Report], Json]] = {
            "curve": lambda step: _columns(found.curve(progress=step))
        }
        if isinstance(found.arrivals, mc.Trace):
            parts["waits"] = lambda _: _by_stretch(found.waits())
            parts["hours"] = lambda step: _columns(found.by_hour(progress=step))
        for k, (name, make) in enumerate(parts.items()):
            step = part_of(report, k / len(parts), 1 / len(parts), "Working out the plots")
            step(0, partial=answer)
            try:
                answer = answer | {name: make(step)}
            except (mc.InputError, mc.ConvergenceError) as error:
                answer = answer | {name: {"error": on_page(error)}}
        hourly = answer.get("hours", {}).get("attrs", {}).get("warnings", ())
        return answer | {"warnings": [*answer["warnings"], *map(on_page, hourly)]}

    def growth(self, report: Report) -> Json:
        found, factor = self.found, number_in("factor", self.settings["factor"])
        senses = found.growth(factor=factor, progress=part_of(report, 0, 1, "Growing the traffic"))
        rows = [
            [row["label"], found.amount(row[found.quantity]), row["fits"], on_page(row["note"])]
            for row in senses.to_dict("records")
        ]
        today = f"Today's traffic needs {found.amount(found.value)}."
        lead = f"{today} What {number(factor)} times as much needs depends on how it comes."
        return {"lead": lead, "rows": rows}


def _least(
    subject: Subject, target: WaitTarget, settings: dict[str, str], report: Report
) -> Sizing:
    arrivals, service, (share, wait) = subject.arrivals, subject.service, target
    step = part_of(report, 0, 1, "Searching")
    if wait is None:
        if not settings["refill"]:
            raise mc.InputError(
                f"Type a “{LABELS['refill']}” for the bucket. Requests come at "
                f"{rate(arrivals.mean_rate, arrivals.unit)}, and tokens should come faster."
            )
        return mc.least_bucket(
            arrivals, number_in("refill", settings["refill"]), share, progress=step
        )
    if settings["quantity"] == "servers":
        return mc.least_servers(arrivals, service, share, wait=wait, progress=step)
    servers = int(number_in("servers", settings["servers"]))
    return mc.least_speed(arrivals, service, share, wait=wait, servers=servers, progress=step)


def _columns(frame: "DataFrame") -> Json:
    return {str(name): points(column) for name, column in frame.items()} | {"attrs": frame.attrs}


def _by_stretch(waits: "DataFrame") -> Json:
    """A plot has no room for every request, so each of its columns stands for a stretch of time."""
    edges = np.linspace(0, waits["time"].max(), _STRETCHES + 1)
    stretches = waits.groupby(np.digitize(waits["time"], edges[1:-1]))
    figures = {"requests": ("missed", "size"), "missed": ("missed", "sum")}
    figures |= {"longest": ("wait", "max")} if "wait" in waits else {}
    table = stretches.agg(**figures).reindex(range(_STRETCHES), fill_value=0)
    return _columns(table) | {"edges": points(edges)}


def size(scene: Scene, report: Report) -> Json:
    search = Search(scene, part_of(report, 0, 0.5))
    return search.details(part_of(report, 0.5, 0.5), search.answer())


def grow(scene: Scene, report: Report) -> Json:
    return Search(scene, part_of(report, 0, 0.4)).growth(part_of(report, 0.4, 0.6))


def write_waits(scene: Scene, report: Report) -> Json:
    waits = Search(scene, part_of(report, 0, 0.6)).found.waits()
    if len(waits) > MOST_ROWS:
        raise mc.InputError(
            f"The trace has {len(waits):,} requests, and the limit for this file is "
            f"{MOST_ROWS:,}. Cut the trace, or use mmpp-explorer size with --output."
        )
    report(0.6, "Writing the file")
    labels = {"time": "Time", "service_time": "Service time", "wait": "Wait"}
    headings = {name: with_unit(label, waits.attrs["unit"]) for name, label in labels.items()}
    headings["missed"] = "Missed the target" if "wait" in waits else "Rejected"
    text = waits.rename(columns=headings).to_csv(index=False)
    return file_result("each-request.csv", for_excel(text))


SIZE = Job("size-answer", size, PATHS, quick=lambda _: False)
GROW = Job("size-growth", grow, (*PATHS, "size.factor"), quick=lambda _: False)
WAITS = Job("size-waits", write_waits, PATHS)


def answered(scene: Scene, part: str = "sentence") -> Json:
    """The answer, once it has this part. The first card alone gives a refusal's reason."""
    try:
        found: Json = SIZE.result(scene)
    except mc.InputError:
        raise mc.InputError("There is no answer yet: see above.") from None
    if part not in found:
        error = scene.results[SIZE.name].get("error")
        raise mc.InputError(str(error)) if error else PendingError(SIZE)
    return found
