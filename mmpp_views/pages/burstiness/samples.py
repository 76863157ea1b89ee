"""The events that the page shows: simulated from the model, or the user's trace.

They are made once and held in a bounded cache, so that a zoom only bins them. A job reads the
user's file and hands its times on as an item, which the browser sends whenever the server lacks it.
"""

import base64
import math
import sys
from dataclasses import dataclass

import numpy as np

import mmpp_core as mc
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.simulation import ArrivalStream, sample_path, seeded_rng
from mmpp_core.transformations import FEWEST, events_of
from mmpp_views.figures.strip import LevelTrack, hidden_track
from mmpp_views.figures.theme import Role
from mmpp_views.pages.data.source import TRACE_PATHS, is_sample, trace_of
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.items import item_bytes, keep_item
from mmpp_views.workspace.scene import Scene, rival
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.views import KINDS, Settings, paths

PATHS = ("model", "sets", "order", *TRACE_PATHS, *paths("source", "events", "seed"))
MOST_EVENTS = 1_000_000
MOST_CHANGES = 1_500_000
"""Of the hidden state, on average, in one sample."""
_FEWEST_EVENTS = 100


@dataclass(frozen=True, eq=False)
class Sample:
    trace: mc.Trace
    """It starts at time 0."""
    process: mc.MAP | None = None
    hidden: LevelTrack | None = None
    note: str = ""

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        changes = len(self.hidden.entered) if self.hidden else 0
        return 2**20 + 16 * (self.trace.n_events + changes)


@dataclass(frozen=True)
class Samples:
    each: dict[Role, Sample]
    """The first is the one that the others are compared with."""
    rate: float

    @property
    def first(self) -> Sample:
        return next(iter(self.each.values()))

    @property
    def unit(self) -> str:
        return self.first.trace.unit

    @property
    def duration(self) -> float:
        """Of the stretch to show: the user's trace, or what all the simulations cover."""
        shown = self.each.values() if self.first.process else [self.first]
        return min(sample.trace.duration for sample in shown)

    def time(self, decades: float) -> float:
        """A length of time, from the setting that holds it."""
        return float(10.0**decades / self.rate)


def samples_of(scene: Scene) -> Samples:
    """It may take long, except after `ready`."""
    settings = scene.view.burstiness
    if settings.source == "trace":
        own = _own(scene)
        rate, events = own.trace.mean_rate, own.trace.n_events
        poisson = _poisson(rate, own.trace.unit)
        each = {Role.TRACE: own, Role.POISSON: _simulated(poisson, events, settings.seed)}
        return Samples(each, rate)
    compared = scene.compared()
    processes = {role: compared.get(role) for role in (Role.ORIGINAL, Role.AGGREGATED)}
    processes[Role.POISSON] = rival(scene.original, Role.POISSON)
    each = {
        role: _simulated(process, int(settings.events), settings.seed)
        for role, process in processes.items()
        if process is not None and (role is not Role.AGGREGATED or process is not scene.original)
    }
    return Samples(each, scene.original.mean_rate)


def ready(scene: Scene) -> Samples:
    """The samples, for a request. Raises PendingError while a job has to run first."""
    if scene.view.burstiness.source == "trace" and not is_sample(scene):
        READ.result(scene)
    elif not _compiled():
        COMPILE.result(scene)
    return samples_of(scene)


@shared_cache(lambda _: 2**23)
def _poisson(rate: float, unit: str) -> mc.MAP:
    return mc.poisson(rate, unit=unit)


@shared_cache(lambda sample: sample.size)
def _simulated(process: mc.MAP, events: int, seed: int) -> Sample:
    changes, note = ArrivalStream(process, 1, seeded_rng(seed)).moves_an_arrival - 1, ""
    if changes * events > MOST_CHANGES:
        events = int(MOST_CHANGES / changes)
        often = f"The hidden state changes {changes:,.1f} times for each arrival"
        if events < _FEWEST_EVENTS:
            raise InputError(
                f"{often}, which is too often to draw {_FEWEST_EVENTS} arrivals. "
                "Aggregate the states between which it moves quickly, and open that model."
            )
        note = f"{often}, so the sample is cut short."
    path = sample_path(process, events, seed=seed)
    return Sample(path.trace, process, hidden_track(process, path), note)


def _own(scene: Scene) -> Sample:
    if is_sample(scene) or not READ.has_result(scene):
        return _of_trace(trace_of(scene))
    result = READ.result(scene)
    return _unpacked(*(str(result.get(name)) for name in ("item", "unit", "note")))


@shared_cache(lambda sample: 2**24 + sample.size)
def _of_trace(trace: mc.Trace) -> Sample:
    events = events_of(trace, 0)
    times, notes = events.times[:MOST_EVENTS], list(events.notes)
    if len(times) < trace.n_events:
        notes.append(f"These are the first of its {trace.n_events:,} events.")
    return Sample(mc.Trace.from_times(times - times[0], unit=trace.unit), note=" ".join(notes))


@shared_cache(lambda sample: sample.size)
def _unpacked(item: str, unit: str, note: str) -> Sample:
    data = item_bytes(item)
    times = np.frombuffer(data, "<f8", min(len(data) // 8, MOST_EVENTS))
    return Sample(mc.Trace.from_times(times, unit=unit), note=note)


def _compiled() -> bool:
    loops = sys.modules.get("mmpp_core.simulation.loops")
    return bool(getattr(getattr(loops, "walk", None), "signatures", None))


def compile_simulator(scene: Scene, report: Report) -> Json:
    """Numba keeps the code on disk, where the server finds it."""
    report(0, "Starting the simulator")
    sample_path(mc.poisson(1.0), 2)
    return {"compiled": True}


def read_times(scene: Scene, report: Report) -> Json:
    report(0, "Reading the trace")
    sample = _of_trace(trace_of(scene))
    compile_simulator(scene, report)
    text = base64.b64encode(sample.trace.times.astype("<f8").tobytes()).decode()
    item = keep_item(text)
    about = {"item": item, "unit": sample.trace.unit, "note": sample.note}
    return about | {"edit": {}, "items": {item: text}}


COMPILE = Job("burstiness-compile", compile_simulator, (), quick=lambda _: False)
READ = Job("burstiness-read", read_times, TRACE_PATHS, quick=lambda _: False)
READY = (COMPILE.path, READ.path)
"""What a panel watches if it calls `ready`."""


_LENGTHS = np.array([5.0, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000])
"""In mean gaps."""
_LONGEST = 500
"""It leaves the sliders room to move either way."""
_WINDOWS_IN_VIEW = 20
_QUICK_STATES, _QUICK_EVENTS = 150, 200_000
_FEWEST_WINDOWS, _NOISE = 100, 0.5
"""From so many windows, the estimated dispersion of Poisson events stays this near to 1."""


def decades(settings: Settings, samples: Samples, name: str = "") -> float:
    """A length of time as a power of ten: by default, that of the transformation's slider."""
    given = getattr(settings, name or KINDS[settings.kind].slider)
    return first_decades(samples) if given is None else float(given)


def first_decades(samples: Samples) -> float:
    """As long as a burst, unless that leaves too few windows to estimate from."""
    longest = min(samples.duration * samples.rate / (6 * FEWEST), _LONGEST)
    fitting = _LENGTHS[: np.searchsorted(_LENGTHS, longest, side="right")]
    return math.log10(min(_burst(samples.first), fitting.max(initial=1.0)))


def first_span(samples: Samples) -> tuple[float, float]:
    return 0.0, float(_WINDOWS_IN_VIEW * max(round(10 ** first_decades(samples)), _LENGTHS[0]))


@shared_cache(lambda _: 2**24)
def _burst(sample: Sample) -> float:
    """The mean gaps over which the dispersion makes half of its rise. Few, if it does not rise."""
    source: mc.MAP | mc.Trace
    if sample.process and sample.process.n_states <= _QUICK_STATES:
        source, lengths, noise = sample.process, _LENGTHS, 0.01
    else:
        source, noise = mc.Trace.from_times(sample.trace.times[:_QUICK_EVENTS]), _NOISE
        lengths = _LENGTHS[source.n_events >= _FEWEST_WINDOWS * _LENGTHS]
    try:
        rise = mc.dispersion(source, lengths / source.mean_rate) - 1
    except (InputError, ConvergenceError):
        rise = np.zeros(1)
    if rise.max(initial=0) <= noise:
        return float(_LENGTHS[0])
    return float(lengths[np.argmax(rise >= rise.max() / 2)])
