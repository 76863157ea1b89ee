"""The two curves of each transformation: exact for a process, and estimated from its events."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import mmpp_core as mc
from mmpp_core import transformations as tf
from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.transformations import FEWEST
from mmpp_views.figures.base import points
from mmpp_views.pages.burstiness.samples import PATHS, Sample, decades, samples_of
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.views import DECADES, KINDS, Settings, paths

ROUNDS = 12
_POINTS, _STRIDE = 37, 4
"""Of an exact curve. An estimate is made at every fourth."""
_WINDOW_LENGTHS = (-1, 4)
"""In decades of mean gaps."""
_QUICK_EVENTS, _QUICK_STATES = 100_000, 150
_SETTINGS = ("kind", "window", "run", "rival_run", "rival", "lifetime")

Source = mc.MAP | mc.Trace


@dataclass(frozen=True)
class Found:
    """One curve. Where it has no value it is NaN, and `why` gives a reason."""

    y: tuple[float, ...]
    why: str = ""


def abscissae(kind: str, rate: float) -> tuple[FloatArray, FloatArray]:
    """Where each of the two curves is computed."""
    if kind == "poissonify":
        return np.logspace(*_WINDOW_LENGTHS, _POINTS) / rate, np.arange(ROUNDS + 1.0)
    lengths = np.logspace(*DECADES[KINDS[kind].slider], _POINTS) / rate
    return lengths, lengths


def compute(scene: Scene, report: Report) -> Json:
    """For each role, its two "exact" and two "estimated" curves. The first also has "before"."""
    samples, given = samples_of(scene), scene.view.burstiness
    settings = replace(Settings(), **{name: getattr(given, name) for name in (*_SETTINGS, "seed")})
    window = samples.time(decades(given, samples, "window"))
    result: Json = {}
    for done, (role, sample) in enumerate(samples.each.items()):
        report(done / len(samples.each), role.label)
        parts = {"estimated": _curves(sample, settings, samples.rate, window, exact=False)}
        if sample.process:
            parts["exact"] = _curves(sample, settings, samples.rate, window, exact=True)
        if sample is samples.first and settings.kind == "poissonify":
            parts["before"] = (_before(sample, samples.rate),)
        result[role.name] = {
            name: [{"y": points(each.y), "why": each.why} for each in found]
            for name, found in parts.items()
        }
    return result


def _is_quick(scene: Scene) -> bool:
    first = samples_of(scene).first
    states = first.process.n_states if first.process else 0
    return first.trace.n_events <= _QUICK_EVENTS and states <= _QUICK_STATES


CURVES = Job("burstiness-curves", compute, (*PATHS, *paths(*_SETTINGS)), quick=_is_quick)


@shared_cache(lambda _: 2**24)
def _before(sample: Sample, rate: float) -> Found:
    source, (x, _) = sample.process or sample.trace, abscissae("poissonify", rate)
    return _found(lambda at: [mc.dispersion(source, at)], 1, x, [_usable(sample, source, x)])[0]


@shared_cache(lambda _: 2**24)
def _curves(
    sample: Sample, settings: Settings, rate: float, window: float, *, exact: bool
) -> tuple[Found, ...]:
    source = sample.process if exact and sample.process else sample.trace
    (x, rounds), seed = abscissae(settings.kind, rate), settings.seed
    usable = _usable(sample, source, x)
    if settings.kind != "poissonify":
        groups = [usable] if exact else list(usable[:, None])
        return _found(lambda at: _pair(source, at, settings), 2, x, groups)

    def spread(at: FloatArray) -> list[FloatArray]:
        return [tf.poissonified_dispersion(source, window, at, seed=seed)]

    def distance(_: FloatArray) -> list[FloatArray]:
        return [tf.poissonify_rounds(source, window, ROUNDS, seed=seed).dispersion - 1]

    return *_found(spread, 1, x, [usable]), *_found(distance, 1, rounds, [np.arange(ROUNDS + 1)])


def _pair(source: Source, at: FloatArray, settings: Settings) -> list[FloatArray]:
    seed = settings.seed
    if settings.kind == "mark":
        marks = tf.mark_curves(source, at, seed=seed)
        return [marks.marked_run, marks.share]
    if settings.kind == "compete":
        runs = settings.run, settings.rival_run
        races = tf.race_curves(source, at, *runs, rival=settings.rival, seed=seed)
        return [races.chance, races.duration]
    clocks = tf.clock_curves(source, at, kind=settings.lifetime, seed=seed)
    return [clocks.peakedness, clocks.overlap]


def _usable(sample: Sample, source: Source, x: FloatArray) -> IntArray:
    """The indices to compute at. The first stays, so that a refusal says why."""
    every = np.arange(len(x))
    if source is not sample.trace:
        return every
    wanted = every[:: _STRIDE if sample.process else _STRIDE // 2]
    return np.extract((wanted == 0) | (x[wanted] <= sample.trace.duration / FEWEST), wanted)


def _found(
    values: Callable[[FloatArray], list[FloatArray]],
    count: int,
    x: FloatArray,
    groups: list[IntArray],
) -> tuple[Found, ...]:
    """A group of points that is refused leaves a gap, and the others stand."""
    table, why = np.full((count, len(x)), np.nan), ""
    for group in groups:
        try:
            table[:, group] = values(x[group])
        except (InputError, ConvergenceError) as error:
            why = why or str(error)
    return tuple(Found(tuple(row.tolist()), why) for row in table)
