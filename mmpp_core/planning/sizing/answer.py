"""The answer to a sizing question, and the tables that explain it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mmpp_core import display
from mmpp_core.checks import IntArray, positive_number
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.formats import count, duration, number, percent, rounded_up
from mmpp_core.models import MAP, Empirical, Service, Trace, narrowest, poisson
from mmpp_core.models.validation import per_second
from mmpp_core.planning.sizing.growth import GROWTH, grow, growth_cautions
from mmpp_core.planning.sizing.questions import DelayQuestion, Question
from mmpp_core.planning.sizing.shares import (
    FEWEST_MISSES,
    FINE,
    ROUGH,
    ModelShares,
    ReplayedShares,
    Shares,
)
from mmpp_core.planning.sizing.target import share_in_words
from mmpp_core.progress import Progress, reporting, stage, unheard
from mmpp_core.simulation import Replay
from mmpp_core.simulation.cautions import regime_cautions
from mmpp_core.simulation.replay import own_service_times, trace_cautions

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_BURSTS = 5
_WIDE = 0.9  # a range is wide if it reaches below this share of the answer
_UNLIKE_HALVES = 1.5
_CURVE_POINTS = 40
_IDLE = 0.1  # a load below this may come of seconds that were taken for a finer unit
_SPILL = 0.1  # of an hour


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    """The least servers, speed or tokens that meet a target, and how far to trust that.

    Attributes
    ----------
    value
        The answer: a whole number of servers or tokens, or how many times as fast.
    achieved
        The share of requests that still miss the target at `value`.
    poisson
        The answer for Poisson arrivals at the same mean rate, or None if they have none.
    range
        (low, high): what the long run of such traffic may need. It aims at 95% confidence, and
        has less where `warnings` say that bursts are few. None if the answer is exact.
    halves
        The answers for the first and the second half of a trace's time. None for a model.
    load
        The work offered, over what can be done at `value`.
    method
        How the answer was found, in words.
    warnings
        The reasons to doubt it, as sentences.
    arrivals
        The process or the trace that was sized.
    """

    value: float
    achieved: float
    poisson: float | None
    range: tuple[float, float] | None
    halves: tuple[float | None, float | None] | None
    load: float
    method: str
    warnings: tuple[str, ...]
    arrivals: MAP | Trace
    _question: Question = field(repr=False)
    _seed: int = field(repr=False)

    @property
    def quantity(self) -> str:
        """What was sized: "servers", "speed" or "tokens"."""
        return self._question.name

    @property
    def exact(self) -> bool:
        """Whether the answer was solved for, and not replayed or simulated."""
        return self.range is None

    @property
    def sentence(self) -> str:
        """The answer in words, with the target."""
        subject = "trace" if isinstance(self.arrivals, Trace) else "model"
        amount, aim = self._question.amount(self.value), self._question.aim(self.arrivals.unit)
        return f"This {subject} needs {amount}, so that {aim}."

    @property
    def facts(self) -> dict[str, str]:
        """The figures beside the answer, as text under their labels."""
        shown = self.shown
        rows = {"Share that misses the target": percent(self.achieved)}
        if self.range:
            rows["Likely range"] = " to ".join(map(shown, self.range))
        if self.halves:
            rows["Each half alone"] = " and ".join(map(shown, self.halves))
        rows["If arrivals were Poisson"] = shown(self.poisson)
        return rows | {"Load": number(self.load, digits=3), "Method": self.method}

    def shown(self, size: float | None) -> str:
        """A size as text. A speed is rounded up, so that it is enough as it is printed."""
        if size is None or np.isnan(size):
            return "none"
        return f"{int(size):,}" if self._question.whole else number(rounded_up(size))

    def amount(self, size: float | None) -> str:
        """A size with its noun, such as "48 servers"."""
        return "No answer" if size is None else self._question.amount(size)

    def curve(self, *, progress: Progress | None = None) -> "DataFrame":
        """The share that misses the target against the size, from Poisson's need to past this one.

        Returns
        -------
        A DataFrame of up to about 40 sizes, in a column named as `quantity`, with the `share` and
        `poisson`'s. Each is 1 where a model has no steady state, and missing if it is withheld.
        """
        import pandas as pd

        progress, question = progress or unheard, self._question
        marks = [self.value, self.poisson or self.value, *(self.range or ())]
        low, high = 0.7 * min(marks), 1.15 * max(marks)
        sizes = np.geomspace(low, high, _CURVE_POINTS)
        if question.whole:
            marks += [self.value - 1, self.value + 1]
            sizes = np.linspace(low - 1, high + 2, _CURVE_POINTS).round()
        sizes = np.unique(np.r_[sizes, marks].astype(type(self.value)))
        sizes = sizes[sizes > 0]
        own = _shares(self.arrivals, question, self._seed, lambda _: progress(0))
        smooth = _poisson_shares(self.arrivals, question, self._seed, unheard)
        rows = [
            (size, _share_at(own, size), _share_at(smooth, size))
            for size in reporting(sizes.tolist(), progress)
        ]
        return pd.DataFrame(rows, columns=[self.quantity, "share", "poisson"])

    def waits(self, *, size: float | None = None) -> "DataFrame":
        """What happens to each request of a trace, at `value` or at another `size`.

        Returns
        -------
        A DataFrame with each request's `time` from the trace's start, `service_time`, `wait`, and
        whether it `missed` the target. For a bucket, only `time` and `missed`. Where service times
        are drawn or times spread, it is the draw whose share of misses is the median.
        """
        import pandas as pd

        trace, question = self._trace("Each request's wait"), self._question
        size = self.value if size is None else question.checked(size)
        replay = Replay.of(trace, question.service, seed=self._seed)
        missed = question.misses(replay, size)
        draw = int(np.argsort(missed.sum(axis=1), kind="stable")[len(missed) // 2])
        times = replay.times[draw % len(replay.times)]
        if not trace.has_times:
            times = times + trace.width * np.repeat(np.cumsum(~trace.observed), trace.counts)
        columns = {"time": times}
        if isinstance(question, DelayQuestion):
            services = replay.services[draw % len(replay.services)] / question.station(size)[1]
            columns |= {"service_time": services, "wait": question.waits(replay, size)[draw]}
        frame = pd.DataFrame({**columns, "missed": missed[draw]})
        frame.attrs["unit"] = trace.unit
        return frame

    def by_hour(self, *, progress: Progress | None = None) -> "DataFrame":
        """What each hour of the day needs, with that hour of every day replayed on its own.

        Returns
        -------
        A DataFrame with a row for each `hour` that has `requests`, and its need in a column named
        as `quantity`. `enough` is false where the hour has too few requests to show the target.
        Its `attrs["clock"]` is false if the trace has no dates, so that hour 0 is its first.
        Its `attrs["warnings"]` tell if so much work crosses the hours that the needs are too low.
        """
        import pandas as pd

        trace, question = self._trace("The need by hour"), self._question
        hours, progress = _hours(trace), progress or unheard
        replay, rows = Replay.of(trace, question.service, seed=self._seed), []
        present = np.unique(hours).tolist()
        for k, hour in enumerate(present):
            part = replay.part(np.flatnonzero(hours == hour))
            step = stage(progress, k / len(present), (k + 1) / len(present))
            need = ReplayedShares(question, part, trace.mean_rate).least(self.value, ROUGH, step)
            enough = part.customers * question.probability >= FEWEST_MISSES
            rows.append((hour, part.customers, np.nan if need is None else need, enough))
        frame = pd.DataFrame(rows, columns=["hour", "requests", self.quantity, "enough"])
        frame.attrs = {"clock": trace.clock is not None, "warnings": _spill(question, trace.unit)}
        return frame

    def growth(self, *, factor: float = 2, progress: Progress | None = None) -> "DataFrame":
        """What `factor` times the traffic needs, in each of the senses of `grow`.

        Returns
        -------
        A DataFrame with a row for each `how`: its `label`, its need in a column named as
        `quantity`, the situation that it `fits`, and a `note`. Where a sense has no answer, the
        need is None and the note says why.
        """
        import pandas as pd

        factor, question, rows = positive_number(factor, "factor"), self._question, []
        for k, (how, sense) in enumerate(GROWTH.items()):
            step = stage(progress or unheard, k / len(GROWTH), (k + 1) / len(GROWTH))
            need = None
            try:
                grown = grow(self.arrivals, factor, how=how, seed=self._seed)
                shares = _shares(grown, question, self._seed, step)
                need = _least(shares, grown, self.value, ROUGH, step)
                notes = _doubts(shares, grown, need)
                if isinstance(self.arrivals, Trace):
                    notes += growth_cautions(self.arrivals, factor, how)
            except (InputError, ConvergenceError) as error:
                notes = [str(error)]
            rows.append((how, sense.label, need, sense.fits, " ".join(notes)))
        columns = ["how", "label", self.quantity, "fits", "note"]
        return pd.DataFrame(rows, columns=columns, dtype=object)

    def _trace(self, what: str) -> Trace:
        if not isinstance(self.arrivals, Trace):
            raise InputError(f"{what} needs a trace, and this is a model. Size a simulated trace.")
        return self.arrivals

    def __repr__(self) -> str:
        doubt = "; see .warnings" if self.warnings else ""
        return f"<Sizing: {self._question.amount(self.value)}{doubt}>"

    def _repr_html_(self) -> str:
        return display.facts("Sizing", self.facts, notes=[self.sentence, *self.warnings])


def answer(arrivals: MAP | Trace, question: Question, seed: int, progress: Progress) -> Sizing:
    """Search for the least size, and then for the figures beside it."""
    mean_rate = arrivals.mean_rate
    shares = _shares(arrivals, question, seed, progress)
    value = _least(shares, arrivals, question.guess(mean_rate), FINE, stage(progress, 0, 0.35))
    warnings = _misgivings(arrivals, question, value) + _doubts(shares, arrivals, value)
    ends, halves, method = None, None, "exact"
    if isinstance(shares, ReplayedShares) and isinstance(arrivals, Trace):
        ends = shares.range(value, stage(progress, 0.35, 0.6))
        halves = _halves(shares, mean_rate, value, stage(progress, 0.6, 0.8))
        warnings += _trace_doubts(shares, value, ends[0], halves) + trace_cautions(arrivals)
        method = f"replay of {shares.replay.customers:,} requests"
        method += f", averaged over {shares.replay.draws} draws" * (shares.replay.draws > 1)
    elif isinstance(shares, ModelShares) and not question.is_exact(value):
        ends = shares.simulated.range(value, stage(progress, 0.35, 0.8))
        method = f"simulation of {shares.simulated.replay.customers:,} requests"
    last = stage(progress, 0.8, 1)
    try:
        smooth = _poisson_shares(arrivals, question, seed, last)
        promised = smooth.least(question.guess(mean_rate), FINE if ends is None else ROUGH, last)
    except (InputError, ConvergenceError) as error:
        promised = None
        warnings.append(f"Poisson arrivals could not be sized. {error}")
    progress(1.0)
    load = question.load(mean_rate, value)
    figures = value, shares(value), promised, ends, halves, load
    return Sizing(*figures, method, tuple(warnings), arrivals, question, seed)


def _shares(arrivals: MAP | Trace, question: Question, seed: int, progress: Progress) -> Shares:
    if not isinstance(arrivals, Trace):
        return ModelShares(question, arrivals, _law(arrivals, question), seed, progress)
    if arrivals.n_events * question.probability < 1 - 1e-9:
        raise InputError(
            f"The trace has {count(arrivals.n_events, 'request')}, too few to show a share of "
            f"{share_in_words(question.probability)}. Use a trace of "
            f"{number(FEWEST_MISSES / question.probability)} or more, or allow a larger share."
        )
    replay = Replay.of(arrivals, question.service, seed=seed)
    return ReplayedShares(question, replay, arrivals.mean_rate)


def _law(arrivals: MAP | Trace, question: Question) -> Service:
    if question.service is None and isinstance(arrivals, Trace):
        return Empirical(own_service_times(arrivals))
    assert question.service is not None
    return question.service


def _poisson_shares(
    arrivals: MAP | Trace, question: Question, seed: int, progress: Progress
) -> Shares:
    smooth = poisson(arrivals.mean_rate, unit=arrivals.unit)
    return ModelShares(question, smooth, _law(arrivals, question), seed, progress)


def _least(
    shares: Shares, arrivals: MAP | Trace, guess: float, precision: float, progress: Progress
) -> float:
    value = shares.least(guess, precision, progress)
    if value is None:
        raise shares.question.unmet(arrivals, shares.ceiling)
    if isinstance(arrivals, Trace) and not shares.question.whole and value < 2 * shares.floor:
        raise InputError(
            "Any speed meets the target, since the trace has hardly more requests than servers. "
            "Use fewer servers, or a longer trace."
        )
    return value


def _share_at(shares: Shares, size: float) -> float:
    try:
        return shares(size) if size > shares.floor else 1.0
    except (InputError, ConvergenceError):
        return np.nan


def _halves(
    shares: ReplayedShares, mean_rate: float, value: float, progress: Progress
) -> tuple[float | None, float | None]:
    times = shares.replay.times[0]
    middle = max(int(np.searchsorted(times, (times[0] + times[-1]) / 2)), 1)
    first, second = (
        ReplayedShares(shares.question, shares.replay.part(half), mean_rate).least(
            value, ROUGH, stage(progress, k / 2, (k + 1) / 2)
        )
        for k, half in enumerate([slice(middle), slice(middle, None)])
    )
    return first, second


def _misgivings(arrivals: MAP | Trace, question: Question, value: float) -> list[str]:
    """That the answer, though right, may be to another question than the one that was meant."""
    found, unit = [], arrivals.unit
    if isinstance(arrivals, MAP) and (verdict := arrivals.verdict):
        found.append(
            f"This model is a {'poor ' * verdict.poor}fit. Its verdict covers one server, at the "
            "loads and for the figure that it names, and not this target. Even a good fit may need "
            "half the servers that its original does, so size from the trace if there is one."
        )
    if question.probability > 0.5:
        found.append(
            f"The target lets {percent(question.probability)} of the requests miss it. If they are "
            f"the ones that should meet it, ask for {share_in_words(1 - question.probability)}."
        )
    load = question.load(arrivals.mean_rate, value)
    if value == 1 and load < _IDLE and (per_second(unit) or 0) > 1:
        given = "service time is in" if isinstance(question, DelayQuestion) else "refill is per"
        found.append(
            f"The load is only {number(load, digits=3)}. Check that the {given} {unit}, the "
            "arrivals' unit. One that was meant for seconds gives far too small an answer."
        )
    return found


def _spill(question: Question, unit: str) -> list[str]:
    """That requests stay so long that an hour on its own misses the work of the hour before."""
    stay = question.mean + question.wait if isinstance(question, DelayQuestion) else 0
    if stay <= _SPILL * 3600 * (per_second(unit) or 1):
        return []
    return [
        (
            f"A request may stay for {duration(stay, unit)}, but each hour starts empty, so the "
            "needs by hour may be far too low. Go by the answer for the whole trace."
        )
    ]


def _doubts(shares: Shares, arrivals: MAP | Trace, value: float) -> list[str]:
    """That a trace's answer could not last, or that a model's simulation missed a regime."""
    question = shares.question
    if isinstance(arrivals, Trace):
        return question.overloaded(arrivals.mean_rate, value, arrivals.unit)
    if question.is_exact(value) or not isinstance(shares, ModelShares):
        return []
    customers = shares.simulated.replay.customers
    service_rate = arrivals.mean_rate / question.load(arrivals.mean_rate, value)
    wait = float(question.mean)
    if not regime_cautions(narrowest(arrivals), customers, service_rate, wait):
        return []
    return [
        (
            f"The simulation of {customers:,} requests sees the model's slowest swings only a few "
            "times, so the answer may be far off. Exponential service is solved exactly."
        )
    ]


def _trace_doubts(
    shares: ReplayedShares, value: float, lowest: float, halves: tuple[float | None, float | None]
) -> list[str]:
    question, found = shares.question, []
    allowed = shares.replay.customers * question.probability
    just_short = value - 1 if question.whole else value * (1 - ROUGH)
    if allowed < FEWEST_MISSES:
        found.append(
            f"The trace is short for a share of {share_in_words(question.probability)}: only "
            f"{int(allowed + 1e-9)} of its requests may miss the target. Use a trace of "
            f"{number(FEWEST_MISSES / question.probability)} or more, or allow a larger share."
        )
    elif lowest < _WIDE * just_short and (bursts := shares.bursts(just_short)) < _FEWEST_BURSTS:
        found.append(
            f"The answer rests on about {count(round(bursts), 'burst')}, so another stretch of "
            "this traffic may need more than even the range says. Use a longer trace, or plan for "
            "the top of the range."
        )
    first, second = halves
    if first and second:
        low, high = sorted([first, second])
        if high > _UNLIKE_HALVES * low + question.whole:
            found.append(
                f"The first half of the trace needs {question.amount(first)} and the second "
                f"{question.amount(second)}, so the traffic is not steady. Size for the busy "
                "stretch, or use a longer trace."
            )
    return found


def _hours(trace: Trace) -> IntArray:
    """Each event's hour of the day."""
    hours = ((trace.clock_seconds() + 1e-6) // 3600 % 24).astype(np.intp)
    if trace.has_times:
        return hours
    if trace.width > 3600.1 * (per_second(trace.unit) or 1):
        raise InputError("The trace's bins are longer than an hour. Use finer counts, or times.")
    return np.repeat(hours, trace.counts)
