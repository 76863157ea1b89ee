"""A model's waits beside those of a trace, and a verdict on them.

At each load the trace is replayed, and the model's queue is solved with the same service time. A
trace's waits end at its worst burst and a model's go on, so even the true model can miss. So traces
of the same length are simulated from the model and replayed too (a parametric bootstrap). If their
range holds the real trace's figure, chance could explain the difference.
"""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core import display
from mmpp_core.checks import FloatArray, float_array, locked, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.fitting.replayed import LOADS, WaitQuestion, condensed, figure_name
from mmpp_core.formats import duration, number, percent
from mmpp_core.models import MAP, Service, Trace, Verdict, require_arrivals
from mmpp_core.models.trace import require_trace
from mmpp_core.progress import Progress, reporting, stage, unheard
from mmpp_core.simulation import ArrivalStream, Replay, seeded_rng, spread_step
from mmpp_core.simulation.replay import trace_cautions as replay_cautions

TRUSTED_ERROR = 0.1
"""A model's figure is trusted within this share of the trace's."""
_FAR = 2.0
"""A miss by this factor is warned of, even if chance could explain it."""
_POINTS, _MOST_POINTS = 6, 100
_TRACES, _FEWEST_TRACES = 39, 9
"""A fortieth trace lies within the range of 39 with probability 95%."""
_MOVES, _MOST_MOVES = 4e6, 3e8
"""The moves of the model's chain that the simulated traces should take in all, and may take."""
_CUSTOMERS, _MOST_DRAWS = 20_000, 10
"""A short simulated trace is replayed with several draws of its service times."""
_NO_WAIT = 0.011
"""A percentile below this share of a mean service counts as 0."""


@dataclass(frozen=True, eq=False)
class FitCheck:
    """The result of `check_fit`. Its arrays have an entry for each load.

    Attributes
    ----------
    verdict
        A sentence on where the model can be trusted, and in which direction it errs.
        `verdict.poor` is true if that calls for a warning.
    loads
        What the trace gives one server, ascending.
    replay, model
        The trace's wait and the model's, which is infinite if the model overloads the server.
    errors
        model / replay - 1: 0.01 is 1% too long.
    low, high
        The least and the greatest figure among traces of the same length from the model. They are
        None if those would take too long to simulate.
    percentile
        The level of the figure, or None for the mean wait.
    unit
        The unit of time.
    notes, warnings
        Sentences on how the check was made, and on why its figures may mislead.
    """

    verdict: Verdict
    loads: FloatArray
    replay: FloatArray
    model: FloatArray
    errors: FloatArray
    low: FloatArray | None
    high: FloatArray | None
    percentile: float | None
    unit: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def figure(self) -> str:
        """What is compared, such as "mean wait"."""
        return figure_name(self.percentile)

    @property
    def ranges(self) -> list[str]:
        """`low` to `high` at each load, as text. It is empty if there are none."""
        if self.low is None or self.high is None:
            return []
        ends = zip(self.low, self.high, strict=True)
        return ["–".join(number(end, digits=2) for end in pair) for pair in ends]

    _repr_html_ = display.fit_check


def check_fit(
    process: MAP,
    trace: Trace,
    *,
    service: Service | None = None,
    loads: ArrayLike = LOADS,
    percentile: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> FitCheck:
    """A model's wait at one server beside a trace's, at several loads, with a verdict.

    The model is trusted at a load if its wait is within 10% of the replay's. Where it is not,
    simulated traces of the same length show whether chance could be the cause.

    Parameters
    ----------
    process
        Any MAP, in the trace's time unit.
    trace
        Event times or binned counts.
    service
        The service time. It is stretched to each load, so only its shape counts. By default it is
        the trace's own, or exponential if the trace has none.
    loads
        A lowest and a highest load, over which six are spread. One load, or three or more, are
        taken as they are.
    percentile
        Compare this percentile of the wait, such as 0.99, in place of the mean.
    seed
        Seeds the service times and the simulated traces.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The `verdict`, and at each of the `loads` the `replay`, the `model`, and the range of the
    simulated traces from `low` to `high`.

    Examples
    --------
    >>> from mmpp_core import MMPP, poisson, simulate
    >>> trace = simulate(MMPP([[-0.2, 0.2], [0.5, -0.5]], [1.0, 12.0]), 5_000)
    >>> check = check_fit(poisson(trace.mean_rate), trace)
    >>> check.verdict.poor, "too short" in check.verdict
    (True, True)
    """
    process, trace = require_arrivals(process), require_trace(trace)
    if process.unit and trace.unit and process.unit != trace.unit:
        raise InputError(
            f"The model counts time in {quoted(process.unit)} and the trace in "
            f"{quoted(trace.unit)}. Read the trace in the model's unit, or rescale the model."
        )
    question = WaitQuestion(trace, service, percentile, whole_number(seed, "seed", minimum=0))
    return compared(process, question, checked_points(loads), progress or unheard, _MOST_MOVES)


def checked_points(loads: ArrayLike) -> FloatArray:
    """The loads at which a model is checked."""
    points = np.atleast_1d(float_array(loads, "loads"))
    if points.size > _MOST_POINTS:
        raise InputError(
            f"There are {points.size:,} loads, and the limit is {_MOST_POINTS}. Use fewer."
        )
    fine = points.ndim == 1 and points.size
    if not (fine and 0 < points[0] <= points[-1] < 1 and (np.diff(points) > 0).all()):
        raise InputError(
            f"loads is {quoted(loads)}, but it must ascend, and each load must be above 0 and "
            f"below 1, such as {LOADS}."
        )
    return np.linspace(points[0], points[1], _POINTS).round(12) if len(points) == 2 else points


def checked_range(loads: ArrayLike) -> tuple[float, float]:
    """The lowest and the highest of the loads."""
    points = checked_points(loads)
    if len(points) == 1:
        raise InputError(
            f"loads is {quoted(loads)}, but a fit needs a lowest and a higher one, such as {LOADS}."
        )
    return float(points[0]), float(points[-1])


def compared(
    process: MAP, question: WaitQuestion, loads: FloatArray, progress: Progress, most_moves: float
) -> FitCheck:
    """`check_fit`, once its arguments are checked. Past `most_moves`, no trace is simulated."""
    trace, level = question.trace, question.percentile
    progress(0.0)
    replay, services = question.replayed(loads), loads / trace.mean_rate
    shape = condensed(question.shape, 1.01, 2000)
    solving = reporting(services.tolist(), stage(progress, 0.2, 0.4))
    model = np.array([question.solved(process, shape.with_mean(mean)) for mean in solving])
    with np.errstate(all="ignore"):
        neither = np.maximum(model, replay) <= (_NO_WAIT * services if level else 0.0)
        errors = np.where(neither, 0.0, model / replay - 1)

    moves = trace.n_events * ArrivalStream(process, 1, seeded_rng(0)).moves_an_arrival
    traces = int(np.clip(_MOVES / moves, _FEWEST_TRACES, _TRACES))
    low = high = None
    by_chance = np.zeros(len(loads), np.bool_)
    note = "Traces of this length would take too long to simulate from the model, so none were."
    if traces * moves <= most_moves:
        simulated = _simulated(process, question, shape, loads, traces, stage(progress, 0.4, 1.0))
        low, high = locked(simulated.min(axis=0)), locked(simulated.max(axis=0))
        by_chance = (low <= replay) & (replay <= high)
        note = f"The ranges are those of {traces} simulated traces as long as this one."
    verdict, unseen = _verdict(question, loads, errors, by_chance), replay_cautions(trace)
    progress(1.0)
    return FitCheck(
        Verdict(" ".join([verdict, *_unseen_stay(process, trace), *unseen[:1]]), verdict.poor),
        loads=locked(loads),
        replay=locked(replay),
        model=locked(model),
        errors=locked(errors),
        low=low,
        high=high,
        percentile=level,
        unit=trace.unit or process.unit,
        notes=(note, *unseen[1:]),
        warnings=tuple(question.doubts),
    )


def _simulated(
    process: MAP,
    question: WaitQuestion,
    shape: Service,
    loads: FloatArray,
    traces: int,
    progress: Progress,
) -> FloatArray:
    """A row of figures for each simulated trace, as seen through the real one's bins or ticks."""
    trace, rng = question.trace, seeded_rng(question.seed).spawn(3)[2]
    events, step = trace.n_events, spread_step(trace)
    draws = 1 if question.own_times else min(-(-_CUSTOMERS // events), _MOST_DRAWS)
    rows = []
    for _ in reporting(range(traces), progress):
        times = np.zeros(events)
        ArrivalStream(process, events, rng).fill(times[1:], unheard)
        times = times.cumsum()
        if step:
            times = np.sort(times // step + rng.random(events)) * step
        services = shape.sample(draws * events, seed=rng).reshape(draws, events)
        rows.append(question.figures(Replay(times[None], services), 1.0, loads))
    return np.array(rows)


def _verdict(
    question: WaitQuestion, loads: FloatArray, errors: FloatArray, by_chance: NDArray[np.bool_]
) -> Verdict:
    """The loads at which the model is close, too short and too long, and by how much."""
    with np.errstate(divide="ignore"):
        factors = np.maximum(1 + errors, 1 / (1 + errors))
    close = abs(errors) <= TRUSTED_ERROR
    opening = (
        f"With one server and {question.setting}, the model's {figure_name(question.percentile)}"
    )
    if close.all():
        within = math.ceil(100 * abs(errors).max()) or 1
        where = _where(loads, close)
        return Verdict(
            f"{opening} can be trusted at {where}: it is within {within}% of the trace's."
        )

    faults = []
    for way, wrong in (("short", ~close & (errors < 0)), ("long", ~close & (errors > 0))):
        if wrong.any():
            factor, error = factors[wrong].max(), abs(errors[wrong]).max()
            size = percent(error) if factor < _FAR else f"a factor of {number(factor, digits=2)}"
            by = f" by {'up to ' * int(wrong.sum() > 1)}{size}" if factor < math.inf else ""
            faults.append(f"{'far ' * (not by)}too {way}{by} at {_where(loads, wrong)}")
    misses = " and ".join(faults)
    excused = bool(np.all(close | by_chance))
    if excused and len(faults) == 2 and (worst := abs(errors).max()) <= 2 * TRUSTED_ERROR:
        within = f"within {math.ceil(100 * worst)}% of the trace's at {_where(loads, loads > 0)}"
        return Verdict(f"{opening} is {within}: it errs both ways, by no more than chance would.")
    if close.any():
        said = f"can be trusted to {TRUSTED_ERROR:.0%} at {_where(loads, close)}, but is {misses}"
    else:
        said = f"is {misses}" if excused else f"cannot be trusted: it is {misses}"
    excuse = ", though traces of this length from the model differ as much by chance" * excused
    return Verdict(f"{opening} {said}{excuse}.", not excused or bool(factors.max() >= _FAR))


def _unseen_stay(process: MAP, trace: Trace) -> list[str]:
    """A sentence if a state lasts longer, on average, than the whole trace."""
    leaving, unit = -float(process.generator.diagonal().max()), trace.unit or process.unit
    if process.n_states == 1 or leaving * trace.duration >= 1:
        return []
    doubt = (
        f"One state's mean stay, {duration(1 / leaving, unit)}, is not known: the trace lasts "
        f"only {duration(trace.duration, unit)}."
    )
    return [doubt]


def _where(loads: FloatArray, chosen: NDArray[np.bool_]) -> str:
    """Such as "loads 0.3 to 0.52 and 0.85"."""
    spans = []
    for inside, run in groupby(zip(chosen, loads, strict=True), lambda pair: pair[0]):
        if inside:
            texts = [number(load) for _, load in run]
            spans.append(" to ".join(dict.fromkeys([texts[0], texts[-1]])))
    listed = " and ".join(filter(None, [", ".join(spans[:-1]), spans[-1]]))
    return f"loads {listed}" if chosen.sum() > 1 else f"load {listed}"
