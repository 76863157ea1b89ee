"""The tables of docs/superposition.md: python -m benchmarks.superposition_accuracy [NAME ...]

Each superposition is reduced to ten states for loads from 0.6 to 0.95. The small ones are then
checked afresh by the exact solver, and `five` by long simulations.
"""

import sys
from collections.abc import Iterator

import numpy as np

import mmpp_core as mc
from benchmarks.superposition import classes
from mmpp_core.formats import number, percent
from mmpp_core.reduction.waits import MEAN, waits_at

LOADS = (0.6, 0.95)
ARRIVALS = 40_000_000
_FIXED, _EXPONENTIAL = mc.Deterministic(1.0), mc.Exponential(1.0)
Case = tuple[str, list[tuple[int, float, float, float]], mc.Service]


def familiar() -> Iterator[Case]:
    """The method's settings were chosen on these."""
    yield "three", [(10, 1, 4, 1), (10, 100, 900, 2), (11, 1000, 2000, 0.2)], _FIXED
    yield "two", [(37, 1, 4, 1), (38, 100, 900, 2)], _EXPONENTIAL
    yield "sevenfold", [(1, 5.0**i, 5.0**i, 1) for i in range(7)], _FIXED
    yield (
        "four",
        [(5, 1, 9, 10), (5, 30, 100, 2), (5, 1e3, 5e3, 1), (5, 1e4, 1e4, 0.3)],
        _EXPONENTIAL,
    )
    yield "slow-fast", [(19, 1000, 2000, 1), (19, 3, 9, 2)], _FIXED


def held_out() -> Iterator[Case]:
    """On periods from 0.3 to 1,000, off periods up to ten times those, and peaks from 0.2 to 2."""
    rng = np.random.default_rng(5)
    for k, sizes in enumerate([(12, 20), (6, 6, 5), (3, 3, 3, 3), (2,) * 5, (16, 16), (4, 5, 8)]):
        on, ratio, peak = 10 ** rng.uniform([-0.5, 0, -0.7], [3, 1, 0.3], (len(sizes), 3)).T
        sources = list(zip(sizes, on, on * ratio, peak, strict=True))
        yield f"random-{k + 1}", sources, (_EXPONENTIAL, _FIXED)[k % 2]


def exact_row(
    name: str, sources: list[tuple[int, float, float, float]], service: mc.Service
) -> str:
    mix = mc.Superposition([mc.on_off(*each) for each in sources])
    result = mc.reduce(mix, states=10, service=service, loads=LOADS, check=False)

    def afresh(level: float, count: int) -> float:
        true, found = (
            np.array([waits_at(each, service, x, [level]) for x in np.linspace(*LOADS, count)])
            for each in (mix.joint, result.process)
        )
        return float(abs(found / true - 1).max())

    errors = result.errors
    figures = [errors.dispersion, errors.mean_wait or 0.0, afresh(MEAN, 15)]
    figures += [errors.percentiles[0.99], afresh(0.99, 8 if mix.n_states < 500 else 3)]
    head = f"| `{name}` | {len(sources)} | {mix.n_states:,} | {type(service).__name__}"
    return f"{head} | {' | '.join(map(percent, figures))} |"


def simulated_rows() -> Iterator[str]:
    mix = mc.Superposition(classes(5))
    small = mc.reduce(mix, states=10, service=_EXPONENTIAL, loads=LOADS, check=False).process
    for load in (0.6, 0.7, 0.85, 0.95):
        service = _EXPONENTIAL.with_mean(load / mix.mean_rate)
        wait, run = (
            mc.solve_queue(small, service).wait,
            mc.simulate_queue(mix, service, customers=ARRIVALS),
        )
        pairs = (wait.mean(), run.wait.mean()), (wait.ppf(0.99), run.wait.ppf(0.99))
        cells = (f"{number(x)} | {number(e.low)} to {number(e.high)}" for x, e in pairs)
        yield f"| {load} | {' | '.join(cells)} |{'' if run.trusted else ' The run is too short.'}"


if __name__ == "__main__":
    print("| Sum | Classes | States | Service | Dispersion | Mean wait | Exact | 99th | Exact |")
    print("|---|---|---|---|---|---|---|---|---|")
    for case in (*familiar(), *held_out()):
        if case[0] in sys.argv[1:] or not sys.argv[1:]:
            print(exact_row(*case), flush=True)
    if "five" in sys.argv[1:] or not sys.argv[1:]:
        print("\n| Load | Mean wait | Simulated | 99th | Simulated |\n|---|---|---|---|---|")
        for row in simulated_rows():
            print(row, flush=True)
