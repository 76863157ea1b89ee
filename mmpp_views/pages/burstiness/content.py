"""The page's strip: each sample's events, what the transformation makes of them, and the state."""

from dataclasses import replace

import numpy as np

from mmpp_core import transformations as tf
from mmpp_core.errors import InputError
from mmpp_core.formats import count, duration
from mmpp_views.figures.strip import EventTrack, LevelTrack, StripLane, strip_figure
from mmpp_views.pages.burstiness.samples import (
    READ,
    Sample,
    decades,
    first_decades,
    first_span,
    ready,
)
from mmpp_views.pages.data.source import trace_name
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.views import KINDS, Settings

STARTING = "Starting the simulator. After installing, it first compiles for some seconds."
READING = "Reading the trace. This is done once."
_CLOSEST = 0.1
"""The shortest view, in mean gaps."""
_WARM_UP = 4
"""The lifetimes over which the clocks rise from none."""

Tracks = tuple[EventTrack | LevelTrack, ...]


def strip(scene: Scene) -> Json:
    """The "figure", its "scale" for `assets/burstiness.js`, and the "item" of a trace's times."""
    settings, samples = scene.view.burstiness, ready(scene)
    length = samples.time(decades(settings, samples))
    if length > (shortest := min(each.trace.duration for each in samples.each.values())):
        raise InputError(
            f"The arrivals last {duration(shortest, samples.unit)}, which is too short for a "
            f"{KINDS[settings.kind].noun} of {duration(length, samples.unit)}. Move the slider "
            "left, or use more arrivals."
        )
    lanes = []
    for role, sample in samples.each.items():
        made = _transformed(sample, replace(settings, span=None, span_gap=None), length)
        hidden = [sample.hidden] if sample.hidden else []
        tracks = [EventTrack("Arrivals", sample.trace.times), *made, *hidden]
        lanes.append(StripLane(role.label, role, tracks))
    whole = samples.duration * samples.rate
    least = min(_CLOSEST, whole)
    span = settings.span_at(gap := 1 / samples.rate) or first_span(samples)
    width = min(max(span[1] - span[0], least), whole)
    start = min(span[0], whole - width)
    grid = length if settings.kind == "poissonify" else None
    figure = strip_figure(
        lanes, start * gap, (start + width) * gap, look=scene.look, unit=samples.unit, grid=grid
    )
    item = READ.result(scene).get("item") if READ.has_result(scene) else None
    scale = {"gap": gap, "whole": whole, "least": least, "first": first_span(samples)}
    return {"figure": figure, "scale": scale | {"decades": first_decades(samples)}, "item": item}


def about(scene: Scene) -> list[str]:
    """Sentences on the events that are shown."""
    samples = ready(scene)
    first = samples.first
    lasting, gap = (duration(x, samples.unit) for x in (first.trace.duration, 1 / samples.rate))
    shown = (
        f"Simulated: {count(first.trace.n_events, 'arrival')} in {lasting}"
        if first.process
        else f"{trace_name(scene)}: {count(first.trace.n_events, 'event')}"
    )
    words = f"{shown}. A mean gap is {gap}."
    return [words, *dict.fromkeys(each.note for each in samples.each.values() if each.note)]


def _size(tracks: Tracks) -> int:
    """With an allowance for the sample, which the cache's key keeps alive."""
    sizes = (t.times.nbytes if isinstance(t, EventTrack) else 2 * t.entered.nbytes for t in tracks)
    return 2**24 + sum(sizes)


@shared_cache(_size)
def _transformed(sample: Sample, settings: Settings, length: float) -> Tracks:
    trace, seed = sample.trace, settings.seed
    if settings.kind == "poissonify":
        return (EventTrack("Spread", tf.poissonify(trace, length, seed=seed).times, derived=True),)
    if settings.kind == "mark":
        marks = tf.mark(trace, length, seed=seed)
        return (EventTrack("Marked", marks.times[marks.marked], derived=True),)
    if settings.kind == "compete":
        runs = settings.run, settings.rival_run
        races = tf.race(trace, length, *runs, rival=settings.rival, seed=seed)
        wins = races.ends[races.won]
        wins = wins[np.diff(wins, prepend=-np.inf) > 0]  # Races that overlap share their end.
        return EventTrack("Rival", races.rivals, derived=True), EventTrack(
            "Wins", wins, derived=True
        )
    clocks = tf.start_clocks(trace, length, kind=settings.lifetime, seed=seed)
    changes = np.r_[clocks.times, np.sort(clocks.ends)]
    order = changes.argsort(kind="stable")
    running = np.where(order < len(clocks.times), 1.0, -1.0).cumsum()
    return (LevelTrack("Clocks", changes[order], running, derived=True, settled=_WARM_UP * length),)
