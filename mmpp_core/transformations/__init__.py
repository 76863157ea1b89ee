"""Neuts' random transformations, which make burstiness visible.

Each has a verb, which changes a trace and returns what there is to draw, and descriptors, which
are exact for a process and estimated for a trace. Each is set by one length of time: a window,
the spacing of a rival stream, or a lifetime. `scale_range` gives those that a trace supports.
"""

from mmpp_core.transformations.batches import Batches, Intervals
from mmpp_core.transformations.clocks import ClockCurves, Clocks, clock_curves, start_clocks
from mmpp_core.transformations.events import events_of
from mmpp_core.transformations.marking import (
    MarkCurves,
    Marks,
    mark,
    mark_curves,
    marked_processes,
    run_lengths,
)
from mmpp_core.transformations.poissonification import (
    Rounds,
    poissonified_dispersion,
    poissonify,
    poissonify_rounds,
)
from mmpp_core.transformations.races import RaceCurves, Races, race, race_curves
from mmpp_core.transformations.scales import FEWEST, scale_range

__all__ = [
    "FEWEST",
    "Batches",
    "ClockCurves",
    "Clocks",
    "Intervals",
    "MarkCurves",
    "Marks",
    "RaceCurves",
    "Races",
    "Rounds",
    "clock_curves",
    "events_of",
    "mark",
    "mark_curves",
    "marked_processes",
    "poissonified_dispersion",
    "poissonify",
    "poissonify_rounds",
    "race",
    "race_curves",
    "run_lengths",
    "scale_range",
    "start_clocks",
]
