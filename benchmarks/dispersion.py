"""The dispersion curve of voice lines, against LINE's `map_count_idc`.

The lines are those of `voice-134`. LINE's other route, `map_varcount`, also takes a matrix
exponential for each point.
"""

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from benchmarks._voice import SIZES, dense_voice, exact_dispersion, voice
from mmpp_core import MAP, dispersion
from mmpp_core.checks import FloatArray

TIMES = np.geomspace(1.0, 1e5, 200)


def _from_rates(states: int) -> FloatArray:
    return dispersion(voice(states), TIMES)


def _from_matrices(states: int) -> FloatArray:
    chain = dense_voice(states)
    return dispersion(MAP(chain.d0, chain.d1), TIMES)


def _line(states: int) -> FloatArray:
    from line_solver.api.mam.map_analysis import map_count_idc

    chain = dense_voice(states)
    return np.asarray(map_count_idc(chain.d0, chain.d1, TIMES))


def _closed_form(states: int) -> FloatArray:
    return exact_dispersion(TIMES)


JOBS = [
    Job(
        name,
        Side("dispersion", work),
        [Baseline(Side("LINE `map_count_idc`", _line), faster=faster)],
        sizes=SIZES,
        of="states",
        warm_up=11,
        references=[Side("closed form", _closed_form)],
    )
    for name, work, faster in [
        ("200 points", _from_rates, 100),
        ("From dense D0 and D1", _from_matrices, 1),
    ]
]
