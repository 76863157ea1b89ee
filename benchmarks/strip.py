"""The server's answer to a zoom or a slider on the Burstiness page, whose strip has three lanes.

The sizes are the page's default and its largest. The first answer, which simulates, is not timed.
"""

import json
from functools import cache, partial
from itertools import count

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job, no_answer
from mmpp_core import poisson, simulate
from mmpp_core.checks import FloatArray
from mmpp_views.pages.burstiness.content import strip
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace
from mmpp_views.workspace.views import KINDS

_STEPS = count(1)


def _lanes(events: int) -> FloatArray:
    return np.random.default_rng(0).random((3, events))


@cache
def _compile() -> None:
    """The page would leave this to a job, and wait for it."""
    simulate(poisson(1.0), 2)


def _answer(lanes: FloatArray, **settings: object) -> str:
    _compile()
    view = {"burstiness": {"events": str(lanes.shape[1]), **settings}}
    return json.dumps(strip(Scene.read(Workspace.first().to_json() | {"view": view})))


def _zoom(lanes: FloatArray) -> str:
    return _answer(lanes, span=[0, lanes.shape[1]])


def _slide(kind: str, lanes: FloatArray) -> str:
    """To a value that is not cached."""
    return _answer(lanes, kind=kind, **{KINDS[kind].slider: next(_STEPS) / 1000})


_SIDES = [
    Side("Zoom in to 240 events", partial(_answer, span=[0, 240])),
    Side("Zoom out to all", _zoom),
    *(Side(f"Slider: {kind.label.lower()}", partial(_slide, name)) for name, kind in KINDS.items()),
]
_SORT = Baseline(Side("`numpy.sort` of three lanes", np.sort, no_answer))

JOBS = [
    Job(side.name, side, [_SORT], sizes=[events], of="events", warm_up=events, given=_lanes)
    for side in _SIDES
    for events in (100_000, 1_000_000)
]
