"""The tables of docs/methods/tuning.md: python -m benchmarks.tuning_accuracy [NAME ...]

Each model is reduced to six states. The mean wait is then checked afresh, at 25 even loads.
"""

import functools
import sys
from collections.abc import Iterator

import numpy as np

import mmpp_core as mc
from mmpp_core.formats import percent
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.moments import moment_match
from mmpp_core.reduction.waits import mean_wait

STATES = 6
LOADS = np.linspace(0.75, 0.98, 25)
Case = tuple[str, mc.MMPP, mc.Service]


def familiar() -> Iterator[Case]:
    """The examples, and more voice lines."""
    for name in mc.example_names():
        yield name, mc.example(name).source, mc.example(name).service
    for lines in (250, 500):
        yield f"voice-{lines}", mc.on_off(lines, 581.8, 708.8, 1 / 20.53), mc.Deterministic(1.0)


def held_out() -> Iterator[Case]:
    """Models that had no part in the choice of the method's settings."""
    rng = np.random.default_rng(2)
    yield "bursty-80", mc.on_off(80, 10.0, 190.0, 5.0), mc.Exponential(1.0)
    yield "slow-300", mc.on_off(300, 3000.0, 2000.0, 0.1), mc.Gamma(0.5, 1.0)
    birth, death = 10 ** rng.uniform(-1, 0, (2, 39))
    yield "walk-40", mc.BirthDeathMMPP(birth, death, rng.uniform(0, 20, 40)), mc.Erlang(2, 1.0)
    ring = np.roll(np.diag(10 ** rng.uniform(-2, 0, 16)), 1, axis=1)
    ring -= np.diag(ring.sum(axis=1))
    yield "ring-16", mc.MMPP(ring, rng.uniform(0, 10, 16)), mc.Deterministic(1.0)
    lines: list[mc.MAP] = [mc.on_off(1, 10.0**i, 10.0**i, 1.0) for i in range(5)]
    decades = functools.reduce(mc.superpose, lines)
    yield "decades-32", reducible(decades), mc.Exponential(1.0)


def row(name: str, source: mc.MMPP, service: mc.Service) -> str:
    result = mc.reduce(source, states=STATES, service=service)
    true, tuned, matched = (
        np.array([mean_wait(model, service, load) for load in LOADS])
        for model in (source, result.process, moment_match(source, STATES))
    )
    errors = result.errors
    figures = [errors.sqsd, errors.dispersion, errors.mean_wait or 0.0]
    figures += [abs(waits / true - 1).max() for waits in (tuned, matched)]
    return f"| `{name}` | {source.n_states} | {' | '.join(map(percent, figures))} |"


if __name__ == "__main__":
    print("| Model | States | SQSD | Dispersion | Mean wait | Checked afresh | Moment match |")
    print("|---|---|---|---|---|---|---|")
    for case in (*familiar(), *held_out()):
        if case[0] in sys.argv[1:] or not sys.argv[1:]:
            print(row(*case), flush=True)
