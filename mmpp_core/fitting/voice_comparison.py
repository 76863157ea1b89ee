"""Real voice lines beside the models that have been proposed for them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from types import MappingProxyType

import numpy as np

from mmpp_core import display
from mmpp_core.checks import FloatArray, locked, whole_number
from mmpp_core.descriptors import dispersion, sqsd
from mmpp_core.descriptors.voice import lines_sqsd
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.fitting.voice import heffes_lucantoni
from mmpp_core.models import MAP, BirthDeathMMPP, PhaseType, Service, VoiceLine, poisson, renewal
from mmpp_core.models.service import require_service
from mmpp_core.models.voice import checked_lines, require_line
from mmpp_core.progress import Progress, stage
from mmpp_core.queues import solve_queue
from mmpp_core.queues.distributions import Distribution
from mmpp_core.reduction import aggregate, reduce
from mmpp_core.reduction.tuning import LOADS
from mmpp_core.simulation.voice import PACKETS, VoiceSimulation, simulate_voice_queue

_POINTS = 80
_BELOW, _ABOVE = 3.5, 3.7  # standard deviations to the ends of the dissertation's middle set


@dataclass(frozen=True, eq=False)
class VoiceModel:
    """One model of the voice lines, with its curves and its wait.

    Attributes
    ----------
    process
        The model of all the lines together.
    sqsd, dispersion
        Its curves, at the comparison's frequencies and times.
    sqsd_error, dispersion_error
        Each curve's largest relative error against the real lines': 0.01 is 1%.
    wait
        The distribution of a packet's wait.
    mean_wait
        The mean of `wait`, but the two-moment formula's for the renewal model.
    """

    process: MAP
    sqsd: FloatArray
    dispersion: FloatArray
    sqsd_error: float
    dispersion_error: float
    wait: Distribution
    mean_wait: float


@dataclass(frozen=True, eq=False)
class VoiceComparison:
    """The real lines' exact curves and simulated wait, and the same for each of the `models`.

    Attributes
    ----------
    lines, service
        As they were given.
    frequencies, sqsd
        The real lines' SQSD, and where it is taken.
    times, dispersion
        Their index of dispersion, and the lengths of its windows.
    simulation
        Their simulated queue.
    """

    lines: int
    service: Service
    frequencies: FloatArray
    times: FloatArray
    sqsd: FloatArray
    dispersion: FloatArray
    simulation: VoiceSimulation
    _models: dict[str, VoiceModel]
    _omitted: dict[str, str]

    @property
    def models(self) -> Mapping[str, VoiceModel]:
        """By name: "poisson", "renewal", "two-state", "on-off", "aggregated" and "tuned"."""
        return MappingProxyType(self._models)

    @property
    def omitted(self) -> Mapping[str, str]:
        """Why each model that is missing could not be built or solved."""
        return MappingProxyType(self._omitted)

    _repr_html_ = display.voice_comparison


def renewal_scv(line: VoiceLine, lines: int, load: float) -> float:
    """The gap's squared coefficient of variation in the renewal model of so many lines.

    It is 1 + w (c^2 - 1), with c^2 that of one line and w = 1 / (1 + 4 (1 - load)^2 (lines - 1)).
    """
    return 1 + (line.gap_scv - 1) / (1 + 4 * (1 - load) ** 2 * (lines - 1))


def renewal_wait(line: VoiceLine, lines: int, service: Service) -> float:
    """The renewal model's mean wait, h rho (ca^2 + cs^2) / (2 (1 - rho)), for a load below 1."""
    load = lines * line.mean_rate * service.mean
    return service.mean * load * (renewal_scv(line, lines, load) + service.scv) / (2 - 2 * load)


def compare_voice_models(
    line: VoiceLine,
    lines: int,
    service: Service,
    *,
    states: int = 4,
    packets: int = PACKETS,
    seed: int = 0,
    progress: Progress | None = None,
) -> VoiceComparison:
    """Compare six models of so many lines on one link by the SQSD, the dispersion and the wait.

    "aggregated" and "tuned" reduce the on-off model: by the dissertation's three sets, and by
    `reduce`.

    Parameters
    ----------
    line
        One voice line.
    lines
        The number of independent lines.
    service
        A packet's time on the link. The load must be below 1.
    states
        The most states of the tuned model.
    packets, seed
        The length and the seed of the simulation that gives the real lines' wait.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The real lines' curves and wait, those of the `models`, and why any was `omitted`.

    Examples
    --------
    >>> from mmpp_core import Deterministic
    >>> found = compare_voice_models(VoiceLine(), 8, Deterministic(4.0), states=1, packets=20_000)
    >>> found.models["on-off"].process.n_states
    9
    """
    line, lines, service = require_line(line), checked_lines(lines), require_service(service)
    states, rate = whole_number(states, "states"), lines * line.mean_rate
    if (load := rate * service.mean) >= 1:
        raise InputError(
            f"The load is {load:.4g}, so the queue grows without bound. Use at most "
            f"{math.ceil(lines / load) - 1:,} lines, or a mean service time below {1 / rate:.4g}."
        )

    reporting = False  # an error from `progress` is the caller's, not a model's

    def report(done: float) -> None:
        nonlocal reporting
        reporting = True
        if progress:
            progress(done)
        reporting = False

    frequencies = locked(np.geomspace(rate / 300, 10 * rate, _POINTS))
    times = locked(np.geomspace(0.1 / rate, 200 * line.time_constant, _POINTS))
    spectrum, index = locked(lines_sqsd(line, lines, frequencies)), locked(dispersion(line, times))
    run = simulate_voice_queue(
        line, lines, service, packets=packets, seed=seed, progress=stage(report, 0.0, 0.3)
    )

    def assessed(process: MAP) -> VoiceModel:
        curves = locked(sqsd(process, frequencies)), locked(dispersion(process, times))
        sqsd_error, dispersion_error = (
            float(np.abs(a / b - 1).max()) for a, b in zip(curves, (spectrum, index), strict=True)
        )
        wait = solve_queue(process, service).wait
        return VoiceModel(process, *curves, sqsd_error, dispersion_error, wait, wait.mean())

    on_off = cache(lambda: line.on_off(lines))
    loads = min(LOADS[0], load), max(LOADS[1], load)
    tune = partial(reduce, states=states, service=service, loads=loads)
    builders: dict[str, Callable[[], MAP]] = {
        "poisson": lambda: poisson(rate, unit=line.unit),
        "renewal": lambda: _renewal(rate, renewal_scv(line, lines, load), line.unit),
        "two-state": lambda: heffes_lucantoni(line, lines),
        "on-off": on_off,
        "aggregated": lambda: aggregate(on_off(), three_sets(on_off())).process,
        "tuned": lambda: tune(on_off(), progress=stage(report, 0.5, 1.0)).process,
    }
    models, omitted = {}, {}
    for done, (name, build) in enumerate(builders.items()):
        stage(report, 0.3, 0.5)(done / len(builders))
        try:
            models[name] = assessed(build())
        except (InputError, ConvergenceError) as error:
            if reporting:
                raise
            omitted[name] = str(error)
    if "renewal" in models:
        models["renewal"] = replace(models["renewal"], mean_wait=renewal_wait(line, lines, service))
    report(1.0)
    return VoiceComparison(
        lines, service, frequencies, times, spectrum, index, run, models, omitted
    )


def three_sets(process: BirthDeathMMPP) -> str:
    """Two states for the likely numbers of on-off lines that are on, and one for each tail.

    >>> three_sets(VoiceLine().on_off(134))
    '0-39:1, 40-82:2, 83-134:1'
    """
    lines, share = process.n_states - 1, process.mean_rate / process.rates[-1]
    mean, deviation = lines * share, math.sqrt(lines * share * (1 - share))
    low = max(round(mean - _BELOW * deviation), 0)
    high = min(max(round(mean + _ABOVE * deviation), low + 1), lines)
    sets = (0, low - 1, 1), (low, high, 1 + (high > low)), (high + 1, lines, 1)
    return ", ".join(f"{first}-{last}:{size}" for first, last, size in sets if first <= last)


def _renewal(rate: float, scv: float, unit: str) -> MAP:
    """Gaps from two exponentials, each of which makes up half of the mean."""
    if scv <= 1:
        raise InputError(
            f"The renewal model's gaps have a squared coefficient of variation of {scv:.3g}, and "
            "its curves need more than 1. Use longer silences."
        )
    gap = PhaseType.from_moments([1.0, 1 + scv]).with_mean(1 / rate)
    return renewal(gap, unit=unit)
