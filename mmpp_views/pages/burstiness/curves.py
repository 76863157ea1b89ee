"""The two curves of each transformation: exact for a process, and estimated from its events."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import mmpp_core as mc
from mmpp_core import transformations as tf
from mmpp_core.checks import FloatArray, IntArray, locked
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
_MANY_INTERVALS = 800
_QUICK_EVENTS, _QUICK_STATES = 100_000, 150
_SETTINGS = ("kind", "window", "run", "rival_run", "rival", "lifetime")
_SHARES = {"mark": (False, True), "compete": (True, False), "clocks": (False, True)}
"""Which of each pair of curves is a probability."""

Source = mc.MAP | mc.Trace
Values = Callable[[Source, FloatArray, int], list[FloatArray]]
"""The curves of a source at some points. The number is a batch's, or 0, and shifts the seed."""


@dataclass(frozen=True)
class Found:
    """One curve. Where it has no value it is NaN, and `why` gives a reason."""

    table: FloatArray
    """A row of values. An estimate has two more: the ends of its 95% intervals."""
    why: str = ""

    def to_json(self) -> Json:
        return dict(zip(("y", "low", "high"), map(points, self.table), strict=False), why=self.why)


def abscissae(kind: str, rate: float) -> tuple[FloatArray, FloatArray]:
    """Where each of the two curves is computed."""
    if kind == "poissonify":
        return np.logspace(*_WINDOW_LENGTHS, _POINTS) / rate, np.arange(ROUNDS + 1.0)
    lengths = np.logspace(*DECADES[KINDS[kind].slider], _POINTS) / rate
    return lengths, lengths


def compute(scene: Scene, report: Report) -> Json:
    """For each role, its two "exact" and two "estimated" curves. The first also has "before".

    The estimates have intervals if its sample is long enough to be "trusted".
    """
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
        curves = {name: [each.to_json() for each in found] for name, found in parts.items()}
        result[role.name] = curves | {"trusted": _batches(sample).trusted}
    return result


def _is_quick(scene: Scene) -> bool:
    first = samples_of(scene).first
    states = first.process.n_states if first.process else 0
    return first.trace.n_events <= _QUICK_EVENTS and states <= _QUICK_STATES


CURVES = Job("burstiness-curves", compute, (*PATHS, *paths(*_SETTINGS)), quick=_is_quick)


@shared_cache(lambda _: 2**25)
def _batches(sample: Sample) -> tf.Batches:
    return tf.Batches(sample.trace, sample.process)


@shared_cache(lambda _: 2**24)
def _before(sample: Sample, rate: float) -> Found:
    x, _ = abscissae("poissonify", rate)

    def values(source: Source, at: FloatArray, _: int) -> list[FloatArray]:
        return [mc.dispersion(source, at)]

    return (_exact(sample, values, x, 1) if sample.process else _estimated(sample, values, x))[0]


@shared_cache(lambda _: 2**24)
def _curves(
    sample: Sample, settings: Settings, rate: float, window: float, *, exact: bool
) -> tuple[Found, ...]:
    x, rounds = abscissae(settings.kind, rate)

    def pair(source: Source, at: FloatArray, batch: int) -> list[FloatArray]:
        return _pair(source, at, replace(settings, seed=settings.seed + batch))

    def spread(source: Source, at: FloatArray, batch: int) -> list[FloatArray]:
        return [tf.poissonified_dispersion(source, window, at, seed=settings.seed + batch)]

    def repeated(source: Source, _: FloatArray, batch: int) -> list[FloatArray]:
        return [tf.poissonify_rounds(source, window, ROUNDS, seed=settings.seed + batch).dispersion]

    if settings.kind != "poissonify":
        shares = _SHARES[settings.kind]
        return _exact(sample, pair, x, 2) if exact else _estimated(sample, pair, x, shares=shares)
    if exact:
        (first,), (second,) = _exact(sample, spread, x, 1), _exact(sample, repeated, rounds, 1)
    else:
        (first,) = _estimated(sample, spread, x, window=window)
        (second,) = _rounds(sample, repeated, rounds, window)
    return first, replace(second, table=second.table - 1)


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


def _exact(sample: Sample, values: Values, x: FloatArray, count: int) -> tuple[Found, ...]:
    process = sample.process
    assert process
    return _found(lambda at: np.array([values(process, at, 0)]), (1, count), x, [np.arange(len(x))])


def _estimated(
    sample: Sample,
    values: Values,
    x: FloatArray,
    *,
    shares: tuple[bool, ...] = (False,),
    window: float = 0.0,
) -> tuple[Found, ...]:
    """At some of `x`. With a `window`, those that take the same batches share one spreading."""
    batches, wanted = _batches(sample), np.arange(len(x))[:: stride(sample)]
    # The first stays, so that a refusal says why.
    wanted = wanted[(wanted == 0) | (x[wanted] <= sample.trace.duration / FEWEST)]
    kinds = [(batches.suiting(x[i]), _is_sampled(sample, x[i])) if window else i for i in wanted]
    groups = [wanted[[each == kind for each in kinds]] for kind in dict.fromkeys(kinds)]

    def intervals(at: FloatArray) -> FloatArray:
        scale, which = max(at.max(), window), np.array(shares)[:, None]
        pooled = bool(window) and _is_sampled(sample, at.max())
        found = batches.intervals(lambda t, k: values(t, at, k), scale, shares=which, pooled=pooled)
        return np.array(found)

    return _found(intervals, (3, len(shares)), x, groups)


def _rounds(sample: Sample, values: Values, x: FloatArray, window: float) -> tuple[Found, ...]:
    def intervals(at: FloatArray) -> FloatArray:
        pooled = _is_sampled(sample, window)
        found = _batches(sample).intervals(lambda t, k: values(t, at, k), window, pooled=pooled)
        return np.array(found)

    return _found(intervals, (3, 1), x, [np.arange(len(x))])


def _is_sampled(sample: Sample, length: float) -> bool:
    """Whether a poissonified dispersion looks at only some of the intervals of this length.

    Its noise then stops falling as the trace grows, so the batches are pooled.
    """
    return bool(sample.trace.duration > _MANY_INTERVALS * length)


def stride(sample: Sample) -> int:
    """An estimate is made at every so many points of the exact curve."""
    return _STRIDE if sample.process else _STRIDE // 2


def _found(
    values: Callable[[FloatArray], FloatArray],
    shape: tuple[int, int],
    x: FloatArray,
    groups: list[IntArray],
) -> tuple[Found, ...]:
    """`shape` counts the rows of a curve's table, and the curves.

    A group of points that is refused leaves a gap, and the others stand.
    """
    tables, why = np.full((*shape, len(x)), np.nan), ""
    for group in groups:
        try:
            tables[..., group] = values(x[group])
        except (InputError, ConvergenceError) as error:
            why = why or str(error)
    return tuple(Found(locked(table), why) for table in tables.swapaxes(0, 1))
