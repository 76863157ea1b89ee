"""An MMPP fitted to a trace's counts across time scales, by multistart least squares.

The index of dispersion fixes the rate's variance at each scale but not its skew, which decides
whether a queue sees rare floods or rare lulls. So log E exp(theta (N - mean)) is fitted too, for
the count N in a few windows and a small tilt theta. That is the effective bandwidth, less the mean
rate, times theta and the window. The residuals are weighted log ratios of model to trace.

The chain is reversible, so both curves come from symmetric eigenproblems, each O(n^3) for n states.
Time is in mean gaps throughout.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.descriptors import curve_grid, dispersion
from mmpp_core.models import MMPP, BirthDeathMMPP, Trace, narrowest
from mmpp_core.numerics.elimination import with_diagonal
from mmpp_core.progress import Progress, stage, unheard

_STARTS, _TRIAL, _POLISH = 6, 15, 300  # starting points, and the steps for each and for the best
_TILT = 0.5  # theta times the count's standard deviation; much more would heed only the maximum
_TAIL = 1.5  # the weight of an error in the exponential moment, against one in the dispersion
_TAIL_POINTS = 10
_BEYOND = 0.3  # the weight that stops the dispersion growing past the longest window
_ANCHOR = 2e-3  # the pull of the starting point, which settles what the curves leave free
_ROOM = 12.0  # how far the logarithm of a parameter may move
_LINKS = 4  # a general chain joins each state to this many on each side
_WINDOWS = 1 << 16
_OFF_TICK = 0.381966  # keeps the windows' edges off the ticks of a coarse clock
_STEP = 1e-5


class ReversibleChains:
    """MMPPs of mean rate 1, in which each state is linked to `reach` states on each side.

    The parameters are logarithms: of each state's mass, of its arrival rate, and of each link's
    speed, which is the sum of its two transition rates.
    """

    def __init__(self, states: int, reach: int) -> None:
        low, high = np.triu_indices(states, 1)
        self.states = states
        self.links = low[high - low <= reach], high[high - low <= reach]

    def process(self, parameters: FloatArray, mean_rate: float, unit: str) -> MMPP:
        """The MMPP that one row of parameters stands for, at this mean rate."""
        _, rates, moves = self._unpack(parameters[None])
        process = MMPP(with_diagonal(moves[0] * mean_rate), rates[0] * mean_rate, unit=unit)
        narrow = narrowest(process)
        return narrow if isinstance(narrow, MMPP) else process

    def dispersion(self, parameters: FloatArray, times: FloatArray) -> FloatArray:
        """The index of dispersion: a row for each row of parameters."""
        pi, rates, moves = self._unpack(parameters)
        values, modes = np.linalg.eigh(_symmetric(moves))
        weights = np.einsum("pi,pij->pj", np.sqrt(pi) * (rates - 1), modes) ** 2
        x = np.maximum(-values[:, :, None] * times, 1e-12)
        kernel = np.where(x < 1e-3, 1 / 2 - x * (1 / 6 - x / 24), (1 + np.expm1(-x) / x) / x)
        return np.asarray(1 + 2 * times * np.einsum("pj,pjt->pt", weights, kernel))

    def log_moments(
        self, parameters: FloatArray, times: FloatArray, tilts: FloatArray
    ) -> FloatArray:
        """log E exp(theta (N(t) - t)) = log pi exp((Q + (e^theta - 1) D1) t) e - theta t."""
        pi, rates, moves = self._unpack(parameters)
        gains = np.expm1(tilts)[:, None] * rates[:, None, :] - tilts[:, None]
        tilted = _symmetric(moves)[:, None] + gains[..., None] * np.eye(self.states)
        values, modes = np.linalg.eigh(tilted)
        weights = np.einsum("pi,ptij->ptj", np.sqrt(pi), modes) ** 2
        powers = values * times[:, None] + np.log(np.maximum(weights, 1e-300))
        return np.asarray(np.logaddexp.reduce(powers, axis=2))

    def _unpack(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        n, (low, high) = self.states, self.links
        masses, rates, speeds = np.split(np.exp(parameters), [n, 2 * n], axis=1)
        pi = masses / masses.sum(axis=1, keepdims=True)
        moves = np.zeros((len(parameters), n, n))
        scale = speeds / (pi[:, low] + pi[:, high])
        moves[:, low, high], moves[:, high, low] = scale * pi[:, high], scale * pi[:, low]
        return pi, rates / (pi * rates).sum(axis=1, keepdims=True), moves


def _symmetric(moves: FloatArray) -> FloatArray:
    """The symmetric matrices that the generators are similar to."""
    leaving = moves.sum(axis=2)[:, :, None] * np.eye(moves.shape[1])
    return np.asarray(np.sqrt(moves * moves.swapaxes(1, 2)) - leaving)


@dataclass(frozen=True, eq=False)
class _Target:
    """The trace's curves. The last time is its duration, where the dispersion is held level."""

    times: FloatArray
    dispersion: FloatArray
    windows: FloatArray
    tilts: FloatArray
    log_moments: FloatArray
    weights: FloatArray

    def errors(self, chains: ReversibleChains, parameters: FloatArray) -> FloatArray:
        """A row of weighted errors for each row of parameters."""
        index = chains.dispersion(parameters, self.times)
        moments = np.maximum(chains.log_moments(parameters, self.windows, self.tilts), 1e-30)
        ratios = np.hstack([index / self.dispersion, moments / self.log_moments])
        return np.asarray(np.log(ratios) * self.weights)


def fit_dispersion(
    trace: Trace,
    states: int,
    *,
    structure: str = "general",
    seed: int = 0,
    progress: Progress | None = None,
) -> tuple[MMPP, bool]:
    """An MMPP with the trace's mean rate and nearly its dispersion, and whether the fit converged.

    `structure` is "general" or "birth-death".
    """
    rng = np.random.default_rng(seed)
    report = progress or unheard
    if states == 1:
        report(1.0)
        return BirthDeathMMPP([], [], [trace.mean_rate], unit=trace.unit), True
    target = _target(trace)
    chains = ReversibleChains(states, 1 if structure == "birth-death" else _LINKS)
    fit, trials = partial(_least_squares, chains, target), []
    for k in range(_STARTS):
        start = _start(chains, target, rng)
        within = stage(report, k / (2 * _STARTS), (k + 1) / (2 * _STARTS))
        trials.append((*fit(start, start, _TRIAL, within), start))
    _, best, _, start = min(trials, key=lambda trial: trial[0])
    _, best, converged = fit(start, best, _POLISH, stage(report, 0.5, 1.0))
    report(1.0)
    return chains.process(best, trace.mean_rate, trace.unit), converged


def _target(trace: Trace) -> _Target:
    """The trace's curves, raised to Poisson's where they are lower, since no MMPP goes below."""
    times = curve_grid(trace).times
    index = np.maximum(dispersion(trace, times), 1.0)
    weights = 1 / np.sqrt(1 + 30 * times / trace.duration)  # few long windows fit into the trace
    means = times * trace.mean_rate
    tilts = _TILT / np.sqrt(1 + index * means)
    some = np.unique(np.linspace(0, len(times) - 1, _TAIL_POINTS).round().astype(np.intp))
    moments = np.array([_log_moment(trace, times[k], tilts[k]) for k in some])
    some, moments = some[np.isfinite(moments)], moments[np.isfinite(moments)]
    return _Target(
        np.append(means, trace.duration * trace.mean_rate),
        np.append(index, index[-3:].mean()),
        means[some],
        tilts[some],
        np.maximum(moments, ((np.expm1(tilts) - tilts) * means)[some]),
        np.r_[weights, _BEYOND, _TAIL * weights[some]],
    )


def _log_moment(trace: Trace, window: float, tilt: float) -> float:
    """log of the mean of exp(tilt (N - mean)) over windows, or NaN if too few show it."""
    if trace.has_times:
        room = trace.times[-1] - trace.times[0] - window
        number = int(min(_WINDOWS, 16 * trace.duration / window))
        counts = counts_from(trace, (np.arange(number) + _OFF_TICK) * (room / number), window)
    else:
        k = round(window / trace.width)
        counts = counts_over(trace, k)
        if len(counts) < 4 * k:
            return math.nan
    if np.count_nonzero(counts) < 20:
        return math.nan
    return float(np.logaddexp.reduce(tilt * (counts - counts.mean()))) - math.log(len(counts))


def _start(chains: ReversibleChains, target: _Target, rng: np.random.Generator) -> FloatArray:
    """A chain whose links are spread, in a random order, over the scales where the curve rises."""
    n, (low, high) = chains.states, chains.links
    rise = np.log(np.maximum.accumulate(target.dispersion[:-1]))
    rise += np.linspace(0, 0.01, len(rise))
    shares = (rng.permutation(n - 1) + rng.uniform(0.2, 1, n - 1)) / (n - 1)
    log_times = np.interp(rise[0] + shares * np.ptp(rise), rise, np.log(target.times[:-1]))
    masses = rng.normal(0, 0.7, n) - np.linspace(0, rng.uniform(0, 3), n)
    rates = np.linspace(0, rng.uniform(1, 5), n) + rng.normal(0, 0.2, n)
    speeds = [-log_times[i:j].max() - 2.0 * (j - i - 1) for i, j in zip(low, high, strict=True)]
    return np.concatenate([masses, rates, speeds])


def _least_squares(
    chains: ReversibleChains,
    target: _Target,
    anchor: FloatArray,
    start: FloatArray,
    steps: int,
    report: Progress,
) -> tuple[float, FloatArray, bool]:
    """Bounded least squares: the cost, the parameters, and whether it came to rest."""
    from scipy.optimize import least_squares

    identity, taken = np.eye(len(start)), 0

    def errors(x: FloatArray) -> FloatArray:
        return np.append(target.errors(chains, x[None]), _ANCHOR * (x - anchor))

    def jacobian(x: FloatArray) -> FloatArray:
        nonlocal taken
        report(min(taken / steps, 1))
        taken += 1
        rows = target.errors(chains, np.vstack([x, x + _STEP * identity]))
        return np.vstack([(rows[1:] - rows[0]).T / _STEP, _ANCHOR * identity])

    bounds = anchor - _ROOM, anchor + _ROOM
    found = least_squares(errors, start, jacobian, bounds, ftol=1e-4, max_nfev=steps)
    return float(found.cost), found.x, bool(found.success)


def counts_from(trace: Trace, starts: FloatArray, window: float) -> IntArray:
    """The events in the window from each of `starts`, which count from the first event."""
    times = trace.times - trace.times[0]
    return np.searchsorted(times, starts + window) - np.searchsorted(times, starts)


def counts_over(trace: Trace, bins: int) -> IntArray:
    """The events in each run of so many bins that was observed throughout."""
    events, seen = (np.append(0, np.cumsum(each)) for each in (trace.counts, trace.observed))
    return np.asarray((events[bins:] - events[:-bins])[seen[bins:] - seen[:-bins] == bins])
