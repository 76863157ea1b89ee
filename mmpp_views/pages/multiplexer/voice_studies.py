"""Heffes and Lucantoni's figures, and the comparison of voice models, as panels.

A study with `packets` above 0 also simulates the real lines, for so many packets a point. It adds
its runs' warnings to `doubts`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.fitting import VoiceComparison, renewal_wait
from mmpp_core.progress import Progress, stage, unheard
from mmpp_core.queues import FAINT, Distribution
from mmpp_core.simulation import Estimate, VoiceSimulation
from mmpp_views.figures import words
from mmpp_views.figures.panels import Estimates, Panel, dispersion_panel, sqsd_panel, tail_panel
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.runs import shown

LINE = mc.VoiceLine()
BYTES_PER_MS = 192.0
VOICE_SERVICE = mc.Deterministic(64 / BYTES_PER_MS)
MODEL_ROLES = {
    "on-off": Role.ON_OFF,
    "aggregated": Role.AGGREGATED,
    "tuned": Role.TUNED,
    "two-state": Role.TWO_STATE,
    "renewal": Role.RENEWAL,
    "poisson": Role.POISSON,
}

Doubts = dict[str, Sequence[str]]
"""Each run's warnings, under its name."""

_DATA_BYTES = 50
_LINES_WITH_DATA = 80
_SIMULATED_LINES = (80, 100, 110, 120, 125, 130)
_SIMULATED_LOADS = (0.65, 0.75, 0.85, 0.9, 0.95)


@cache
def data_service() -> mc.Service:
    """A geometric number of bytes, with mean 50. Those past 1,200, one in 3e10, are left out."""
    sizes = np.arange(1, 24 * _DATA_BYTES + 1)
    return mc.Empirical(sizes / BYTES_PER_MS, weights=(1 - 1 / _DATA_BYTES) ** sizes)


def dispersion_study() -> list[Panel]:
    """Figure 1: the dispersion of the real lines and of the fit, for any number of lines."""
    times = np.geomspace(1, 1e5, 101)
    curves = {
        Role.REAL: mc.dispersion(LINE, times),
        Role.TWO_STATE: mc.dispersion(mc.heffes_lucantoni(LINE, 120), times),
        Role.POISSON: np.ones(len(times)),
    }
    return [dispersion_panel(times, curves, "ms")]


def delay_study(
    *, packets: int = 0, progress: Progress = unheard, doubts: Doubts | None = None
) -> list[Panel]:
    """Figures 2 and 3: the mean and the standard deviation of the wait, against the lines."""
    lines = [*range(60, 100, 5), *range(100, 120, 2), *range(120, 135)]
    waits = {
        Role.TWO_STATE: [_wait(mc.heffes_lucantoni(LINE, n)) for n in lines],
        Role.POISSON: [_wait(mc.poisson(n * LINE.mean_rate)) for n in lines],
    }
    means = {role: np.array([wait.mean() for wait in each]) for role, each in waits.items()}
    means[Role.RENEWAL] = np.array([renewal_wait(LINE, n, VOICE_SERVICE) for n in lines])
    means[Role.POISSON] = means.pop(Role.POISSON)  # Last, as in every key.
    deviations = {role: np.array([wait.std() for wait in each]) for role, each in waits.items()}
    runs = _runs([(n, 0.0) for n in _SIMULATED_LINES], packets, progress, doubts)
    return [
        Panel(
            title,
            "Number of lines",
            f"{title} (ms)",
            np.array(lines, np.float64),
            curves,
            log_x=False,
            log_y=True,
            estimates=_points(_SIMULATED_LINES, found, runs),
        )
        for title, curves, found in (
            (words.MEAN_WAIT, means, [run.wait.mean() for run in runs]),
            (words.DEVIATION, deviations, [run.wait.std() for run in runs]),
        )
    ]


def data_study(
    *, packets: int = 0, progress: Progress = unheard, doubts: Doubts | None = None
) -> list[Panel]:
    """Figure 4: an arbitrary packet's mean wait, as Poisson data is added to 80 lines."""
    loads, data = np.linspace(0.6, 0.98, 20), data_service()
    fit = mc.heffes_lucantoni(LINE, _LINES_WITH_DATA)

    def data_rate(load: float) -> float:
        return (load - fit.mean_rate * VOICE_SERVICE.mean) / data.mean

    def mean_wait(voice: mc.MAP, load: float, method: str) -> float:
        classes = [(voice, VOICE_SERVICE), (mc.poisson(data_rate(load)), data)]
        means = [result.wait.mean() for result in mc.solve_classes(classes, method=method)]
        return float(np.average(means, weights=[voice.mean_rate, data_rate(load)]))

    models = {
        Role.TWO_STATE: (fit, "exact"),
        Role.VARIANT: (fit, "mixed"),
        Role.POISSON: (mc.poisson(fit.mean_rate), "exact"),
    }
    curves = {
        role: np.array([mean_wait(voice, load, method) for load in loads.tolist()])
        for role, (voice, method) in models.items()
    }
    runs = _runs(
        [(_LINES_WITH_DATA, data_rate(x)) for x in _SIMULATED_LOADS], packets, progress, doubts
    )
    return [
        Panel(
            f"Mean wait with {_LINES_WITH_DATA} lines and data",
            "Load, voice and data together",
            f"{words.MEAN_WAIT} (ms)",
            loads,
            curves,
            log_x=False,
            log_y=True,
            names={Role.VARIANT: "Two states, mixed service"},
            estimates=_points(_SIMULATED_LOADS, [run.wait.mean() for run in runs], runs),
        )
    ]


def tail_study(
    *, packets: int = 0, progress: Progress = unheard, doubts: Doubts | None = None
) -> list[Panel]:
    """Figures 5 and 6: the wait's tail at 120 and 125 lines, with t2 at 500 ms and at 1 s."""
    cases = {120: np.linspace(0, 40, 81), 125: np.linspace(0, 80, 81)}
    runs = _runs([(lines, 0.0) for lines in cases], packets, progress, doubts)
    panels = []
    for index, (lines, x) in enumerate(cases.items()):
        models = {
            Role.TWO_STATE: mc.heffes_lucantoni(LINE, lines),
            Role.VARIANT: mc.heffes_lucantoni(LINE, lines, t2=1000, factorial=True),
            Role.POISSON: mc.poisson(lines * LINE.mean_rate),
        }
        at = x[4::8].tolist()
        panel = tail_panel(
            x,
            {role: _wait(model).sf(x, atol=FAINT) for role, model in models.items()},
            "ms",
            names={Role.VARIANT: "Two states, t₂ = 1 s"},
            floor=1e-4,
            estimates=_tail_points(at, runs[index]) if runs else {},
        )
        panels.append(replace(panel, title=f"{panel.title}, {lines} lines"))
    return panels


def comparison_panels(comparison: VoiceComparison) -> list[Panel]:
    """The SQSD, the dispersion and the wait's tail, of the real lines and each model."""
    unit, real = comparison.simulation.unit, comparison.simulation.wait
    models = {
        role: comparison.models[name]
        for name, role in MODEL_ROLES.items()
        if name in comparison.models
    }
    percentiles = [model.wait.ppf(words.PERCENTILE_LEVEL) for model in models.values()]
    reach = max([real.ppf(words.PERCENTILE_LEVEL).value, *percentiles])
    x = np.linspace(0, reach or comparison.service.mean, 81)
    at = x[4::8].tolist()
    sources: dict[Role, Any] = {Role.REAL: comparison, **models}
    sqsd = {role: each.sqsd for role, each in sources.items()}
    dispersion = {role: each.dispersion for role, each in sources.items()}
    tails = {role: model.wait.sf(x, atol=FAINT) for role, model in models.items()}
    simulated = _tail_points(at, comparison.simulation)
    return [
        sqsd_panel(comparison.frequencies, sqsd, unit),
        dispersion_panel(comparison.times, dispersion, unit),
        tail_panel(x, tails, unit, floor=1e-4, estimates=simulated),
    ]


def _wait(process: mc.MAP) -> Distribution:
    return mc.solve_queue(process, VOICE_SERVICE).wait


def _runs(
    cases: list[tuple[int, float]], packets: int, progress: Progress, doubts: Doubts | None
) -> list[VoiceSimulation]:
    """One for each number of lines and rate of data, or none if `packets` is 0."""
    runs = [
        mc.simulate_voice_queue(
            LINE,
            lines,
            VOICE_SERVICE,
            data_rate=rate,
            data_service=data_service(),
            packets=packets,
            seed=k,
            progress=stage(progress, k / len(cases), (k + 1) / len(cases)),
        )
        for k, (lines, rate) in enumerate(cases if packets else [])
    ]
    if doubts is not None:
        for (lines, rate), run in zip(cases, runs, strict=False):
            name = f"{lines} lines" + f" and data to a load of {run.load:.2f}" * bool(rate)
            doubts[name] = run.warnings or doubts.get(name, ())
    return runs


def _tail_points(x: Sequence[float], run: VoiceSimulation) -> dict[Role, Estimates]:
    return _points(x, [run.wait.sf(at) for at in x], [run] * len(x))


def _points(
    x: Sequence[float], found: Sequence[Estimate], runs: Sequence[VoiceSimulation]
) -> dict[Role, Estimates]:
    """The simulated points that a logarithmic axis can show."""
    each = zip(x, found, runs, strict=False)
    rows = [(at, *shown(e, run.warnings)) for at, e, run in each if e.value > 0]
    return {Role.REAL: Estimates(*np.array(rows, np.float64).T)} if rows else {}
