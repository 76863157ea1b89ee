"""Five unlike classes of 50 on-off sources: their reduction, and their curves.

More classes repeat those five, each time a little slower. The library is imported only inside the
work, since the last release has to load in its place.
"""

from typing import Any

import numpy as np

from benchmarks import release
from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job

FIVE = ((1, 4, 1), (10, 30, 0.5), (100, 900, 2), (0.3, 0.7, 0.3), (1000, 2000, 0.2))
"""Each class's mean on and off periods, and its peak rate."""
_FREQUENCIES, _TIMES = np.geomspace(1e-2, 1e3, 160), np.geomspace(1e-3, 1e6, 160)


def classes(count: int) -> list[Any]:
    from mmpp_core import on_off

    slower = (1.3 ** (k // len(FIVE)) for k in range(count))
    return [
        on_off(50, on * factor, off * factor, peak)
        for (on, off, peak), factor in zip(FIVE * count, slower, strict=False)
    ]


def _reduce(given: tuple[int, str]) -> float:
    import mmpp_core as mc

    mix, service = mc.Superposition(classes(given[0])), mc.Exponential(1.0)
    states = 10 if given[0] >= len(FIVE) else 2  # Fewer classes are only the warm-up.
    result = mc.reduce(mix, states=states, service=service, loads=(0.6, 0.95), check=False)
    return result.errors.worst


def _curves(sources: list[Any]) -> None:
    from mmpp_core import dispersion, sqsd

    for each in sources:
        sqsd(each, _FREQUENCIES)
        dispersion(each, _TIMES)


def _together(count: int) -> None:
    from mmpp_core import Superposition

    _curves([Superposition(classes(count))])


def _one_by_one(count: int) -> None:
    _curves(classes(count))


_REDUCE = Side("reduce", _reduce)
_RELEASED = Side("The last release's six states for `voice-120`", release.tuning_in_release)
_REDUCING: dict[str, Any] = {"of": "classes", "warm_up": 2, "given": release.with_release}

SKIPPED = release.SKIPPED
JOBS = [
    Job("Reduce to ten states", _REDUCE, [Baseline(_RELEASED, within=15)], sizes=(5,), **_REDUCING),
    Job("Reduce", _REDUCE, [], sizes=(5, 10, 20), growth=2.2, most_memory=1000, **_REDUCING),
    Job(
        "SQSD and dispersion",
        Side("Superposition", _together),
        [Baseline(Side("The classes one by one", _one_by_one), within=10)],
        sizes=(5, 20),
        of="classes",
        warm_up=2,
    ),
]
