"""The tables of docs/methods/tuning.md: python -m benchmarks.tuning_accuracy [TABLE or MODEL ...]

The tables are "mean", "percentiles" and "maps". Each error in a wait is found afresh, by
`solve_queue` at evenly spaced loads. It fails if a stated target is missed.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.formats import percent
from mmpp_core.reduction import LOADS, moment_match, reducible

MAP_LOADS = (0.5, 0.9)
Grid = tuple[float, float, int]
"""The arguments of `linspace`."""
NEAR, FAR = 0.999, 1 - 1e-6
FIXED, RANDOM = mc.Deterministic(1.0), mc.Exponential(1.0)
Case = tuple[str, mc.MAP, mc.Service]
Row = tuple[list[float], bool]
"""Errors, and whether they meet any targets that the model has."""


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


def on_off_lines() -> Iterator[Case]:
    """The voice lines, on which the settings were chosen, and lines that had no part in that."""
    kinds = {f"voice-{n}": (n, 581.8, 708.8, 1 / 20.53) for n in (60, 120, 250, 500)}
    kinds |= {
        "bursty-80": (80, 10.0, 190.0, 5.0),
        "talk-200": (200, 352.0, 650.0, 1 / 16),
        "slow-300": (300, 3000.0, 2000.0, 0.1),
        "brief-400": (400, 1.0, 4.0, 2.0),
    }
    for name, numbers in kinds.items():
        source = mc.on_off(*numbers)
        yield from ((f"{name}, {kind}", source, h) for kind, h in (("D", FIXED), ("M", RANDOM)))


def for_percentiles() -> Iterator[Case]:
    yield from on_off_lines()
    others = ("two-regime", "random-100", "trunk-overflow", "mixed-classes")
    yield from (case for case in familiar() if case[0] in others)
    yield from (case for case in held_out() if case[0] in ("walk-40", "decades-32"))


def maps() -> Iterator[Case]:
    """Erlang renewal streams, each (phases, rate), with on-off sources. All have 100 states."""
    mixes = {
        "e5-e4-lines4": ([(5, 1.0), (4, 0.7)], (4, 10.0, 20.0, 0.5)),
        "e2-e2-lines24": ([(2, 3.0), (2, 2.0)], (24, 30.0, 60.0, 0.2)),
        "e10-lines9": ([(10, 5.0)], (9, 5.0, 15.0, 0.5)),
        "e4-lines24": ([(4, 10.0)], (24, 2.0, 8.0, 1.0)),
        "e5-e5-lines3": ([(5, 2.0), (5, 2.0)], (3, 200.0, 600.0, 1.0)),
        "e2-e5-lines9": ([(2, 1.0), (5, 4.0)], (9, 100.0, 100.0, 0.1)),
    }
    for name, (streams, lines) in mixes.items():
        renewals = [
            mc.MAP(k * rate * (np.eye(k, k=1) - np.eye(k)), k * rate * np.eye(k, k=1 - k))
            for k, rate in streams
        ]
        source = functools.reduce(mc.superpose, [*renewals, mc.on_off(*lines)])
        yield from ((f"{name}, {kind}", source, h) for kind, h in (("D", FIXED), ("M", RANDOM)))


@functools.lru_cache(maxsize=4)
def _waits(
    process: mc.MAP, service: mc.Service, loads: Grid, levels: tuple[float, ...]
) -> FloatArray:
    services = (service.with_mean(load / process.mean_rate) for load in np.linspace(*loads))
    waits = (mc.solve_queue(process, each).wait for each in services)
    return np.array([[wait.mean(), *map(wait.ppf, levels)] for wait in waits])


def _errors(
    case: Case, small: mc.MAP, levels: tuple[float, ...] = (), loads: Grid = (*LOADS, 47)
) -> list[float]:
    """The worst in the mean wait, and then in each percentile."""
    true, found = (_waits(each, case[2], loads, levels) for each in (case[1], small))
    return list(abs(found / true - 1).max(axis=0))


def mean_row(case: Case) -> Row:
    result = mc.reduce(case[1], states=6, service=case[2])
    models = result.process, moment_match(case[1], 6)
    afresh = [_errors(case, each, (), (*LOADS, 25))[0] for each in models]
    errors = result.errors
    return [errors.sqsd, errors.dispersion, errors.mean_wait or 0.0, *afresh], True


def percentile_row(case: Case) -> Row:
    name, source, service = case
    six = mc.reduce(source, states=6, service=service, percentiles=[NEAR])
    eight = mc.reduce(source, states=8, service=service, percentiles=[NEAR, FAR])
    mean, near, _ = _errors(case, six.process, (NEAR, FAR))
    mean_8, near_8, far_8 = _errors(case, eight.process, (NEAR, FAR))
    met = "," not in name or (mean <= 1e-3 and near <= 0.01 and far_8 <= 0.02)
    if name == "random-100":
        met = near_8 <= 0.02 and eight.errors.dispersion <= 0.03
    return [mean, near, mean_8, near_8, far_8, eight.errors.dispersion], met


def map_row(case: Case) -> Row:
    result = mc.reduce(case[1], states=8, service=case[2], loads=MAP_LOADS)
    (mean,), errors = _errors(case, result.process, (), (*MAP_LOADS, 47)), result.errors
    return [errors.sqsd, errors.dispersion, mean, errors.percentiles[NEAR]], mean <= 0.05


TABLES: dict[str, tuple[Callable[[], Iterator[Case]], Callable[[Case], Row], str]] = {
    "mean": (
        lambda: chain(familiar(), held_out()),
        mean_row,
        "SQSD | Dispersion | Mean wait | Checked afresh | Moment match",
    ),
    "percentiles": (
        for_percentiles,
        percentile_row,
        "6: mean | 6: 99.9th | 8: mean | 8: 99.9th | 8: 99.9999th | 8: dispersion",
    ),
    "maps": (maps, map_row, "SQSD | Dispersion | Mean wait | 99.9th, reported"),
}


def main(wanted: list[str]) -> bool:
    """Print the tables, and say whether every target was met."""
    passed = True
    for title, (cases, row, headings) in TABLES.items():
        chosen = [c for c in cases() if not wanted or {title, c[0].split(",")[0]} & {*wanted}]
        if chosen:
            print(f"\n| Model | States | {headings} |\n{'|---' * (headings.count('|') + 3)}|")
        for case in chosen:
            errors, met = row(case)
            passed &= met
            name, comma, kind = case[0].partition(",")
            cells = [f"`{name}`{comma}{kind}", str(case[1].n_states), *map(percent, errors)]
            print(f"| {' | '.join(cells)} |{'' if met else ' MISSED'}", flush=True)
    return passed


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
