"""A fit by the queue, against the likelihood fit of as many states to the same trace.

Both include their check against the trace. The time is the processor's, the best of three. The
error is the fit's worst in the wait, by that check.

`python -m benchmarks.queue_fit TRACE ...` prints the table of docs/methods/queue-fit.md for those
files. There each model is checked afresh, at 12 loads and with other draws of the service times.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mmpp_core as mc
from benchmarks.fitting import SOURCE
from benchmarks.harness import Result
from mmpp_core.fitting import TRUSTED_ERROR, Fit
from mmpp_core.formats import number, percent

STATES = 6
FIGURES = {"the mean wait": None, "the 99th percentile": 0.99}
LOADS = np.linspace(0.3, 0.85, 12)


def _timed(trace: mc.Trace, states: int, repeats: int, **how: Any) -> tuple[float, Fit[mc.MMPP]]:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        fit = mc.fit_mmpp(trace, states, service=mc.Exponential(1.0), **how)
        times.append(time.process_time() - start)
    return min(times), fit


def _error(fit: Fit[mc.MMPP], trace: mc.Trace, percentile: float | None) -> float:
    """The signed error at the worst load."""
    errors = mc.check_fit(
        fit.process, trace, service=mc.Exponential(1.0), loads=LOADS, percentile=percentile, seed=1
    ).errors
    return float(errors[abs(np.log1p(errors)).argmax()])


def run() -> Iterator[Result]:
    for events in (10_000, 100_000):
        trace = mc.simulate(SOURCE, events)
        for states in (3, STATES):
            likelihood, _ = _timed(trace, states, 3)
            for figure, level in FIGURES.items():
                ours, fit = _timed(trace, states, 3, method="queue", percentile=level)
                yield Result(
                    f"Fit {states} states to {figure}",
                    ours,
                    "The fit by likelihood",
                    likelihood,
                    within=5,
                    error=abs(_error(fit, trace, level)),
                    tolerance=TRUSTED_ERROR,
                    size=f"{events:,} events",
                    reference="the replay",
                )


def row(path: str) -> str:
    """For each figure: the errors of the default fit and of the queue's, and the ratio of times."""
    trace = mc.read_trace(path)
    likelihood, default = _timed(trace, STATES, 1)
    cells = [Path(path).stem, f"{trace.n_events:,}"]
    for level in FIGURES.values():
        seconds, fit = _timed(trace, STATES, 1, method="queue", percentile=level)
        cells += [percent(_error(each, trace, level), signed=True) for each in (default, fit)]
        cells.append(number(seconds / likelihood, digits=2))
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    for method in ("likelihood", "queue"):  # The compiled loops are loaded before any timing.
        mc.fit_mmpp(mc.simulate(SOURCE, 500), 2, method=method)
    for file in sys.argv[1:]:
        print(row(file), flush=True)
