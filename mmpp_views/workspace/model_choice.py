"""What changes in the workspace when the user takes up another model, and its first sets."""

import json
import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np

import mmpp_core as mc
from mmpp_core.limits import largest_capacity
from mmpp_core.reduction import state_levels, state_order
from mmpp_views.workspace.models import Model, load_model
from mmpp_views.workspace.queue import completed, queue_setup
from mmpp_views.workspace.state import Json, View, Workspace

RESET = "reset"
"""The picker's value that gives the open example its first sets and queue again."""

_FEW_STATES = 8
_FEWEST_LEVELS = 5
_TAIL = 1e-4
_LIGHTEST = 0.05


def choose(workspace: Workspace, value: str) -> Json:
    """The changes that open the picker's `value`, with the work that was done on it.

    An example's value is its name, and an own model's is its description as JSON. The browser
    shelves the work that is left, and brings back the pins and tuned models.
    """
    if value.startswith("{"):
        model = json.loads(value)
        if kept := workspace.work_on(model):
            return _reopening(kept.model, kept)
        raise mc.InputError("Your own model is no longer in this work. Set it up again.")
    name = str(workspace.model.get("name")) if value == RESET else value
    model = {"kind": "example", "name": name}
    if value != RESET and (kept := workspace.work_on(model)):
        return _reopening(model, kept)
    return _opening(model, str(mc.example(name).partition), {})


def adopt(description: Json, workspace: Workspace, before: Model | None) -> Json:
    """The changes that open an own model. A new one with as many states takes over the sets."""
    if kept := workspace.work_on(description):
        return _reopening(description, kept)
    process = load_model(description).process
    same = [workspace.sets] if before and process.n_states == before.process.n_states else []
    candidates = [*same, starter_sets(process)]
    sets = next((sets for sets in candidates if _aggregates(process, sets)), "")
    queue = _carried(workspace.queue, before, process) if before else {}
    extras = () if before and _mostly_silent(before.process) else workspace.view.extras
    return _opening(description, sets, queue, extras)


def _reopening(description: Json, kept: Workspace) -> Json:
    return _opening(description, kept.sets, kept.queue) | {"order": kept.order}


def _carried(given: Json, before: Model, process: mc.MAP) -> Json:
    """The queue stays, unless its service time makes no sense for the new model."""
    queue = completed(given, before) | {"load": given.get("load")}  # Only a typed load is held.
    load = queue_setup(queue, before).load(process)
    if (queue["capacity"] or 0) > largest_capacity(process.n_states):
        queue = queue | {"capacity": None}
    if process.unit == before.process.unit and _LIGHTEST < load < 1:
        return queue
    return queue | {"mean": None, "overload": []}


def starter_sets(process: mc.MAP) -> str:
    """One state for each tail of the arrival fractions, and two for the middle.

    >>> starter_sets(mc.example("voice-134").source)
    '0-39:1, 40-82:2, 83-134:1'
    """
    n = process.n_states
    if n <= _FEW_STATES or not isinstance(process, mc.MMPP):
        return ""
    states = state_order(process, "level" if _has_levels(process) else "rate")
    shares = process.arrival_fractions[states]
    if not isinstance(process, mc.BirthDeathMMPP):
        # An overflow spends most of its time, and keeps its memory, in states without arrivals.
        shares = (shares + process.stationary[states]) / 2
    low, high = np.searchsorted(np.cumsum(shares), [_TAIL, 1 - _TAIL])
    first = int(np.clip(low, 2, n - 5))
    last = int(np.clip(high, first + 2, n - 3))
    parts = zip(np.split(states, [first, last + 1]), (1, 2, 1), strict=True)
    return str(mc.Partition(tuple(mc.StateSet(mc.StateSet.of(s).runs, states=k) for s, k in parts)))


def _aggregates(process: mc.MAP, sets: str) -> bool:
    with suppress(mc.InputError, mc.ConvergenceError):
        mc.aggregate(process, sets)
        return True
    return False


def _opening(description: Json, sets: str, queue: object, extras: Collection[str] = ()) -> Json:
    process = load_model(description).process
    partition = mc.Partition.parse(sets)
    partition.check_within(process.n_states)
    fractions = process.arrival_fractions
    busiest = max(partition.sets, key=lambda each: fractions[each.indices].sum(), default=None)
    changes: Json = {
        "model": description,
        "sets": sets,
        "queue": queue,
        "view.selected": busiest.first if busiest else None,
        "view.zoom": None,
        "view.extras": sorted({*extras, "probabilities"} if _mostly_silent(process) else extras),
        "view.budget": str(min(int(View.budget), max(process.n_states - 1, 1))),
    }
    if isinstance(process, mc.BirthDeathMMPP) or not isinstance(process, mc.MMPP):
        return changes
    return changes | {"view.state_order": clearest_order(process, partition)}


def _mostly_silent(process: mc.MAP) -> bool:
    """Without its probabilities, most of the plot of such a model would be empty."""
    if isinstance(process, mc.BirthDeathMMPP) or not isinstance(process, mc.MMPP):
        return False
    return bool(process.stationary[process.rates == 0].sum() > 0.5)


def _has_levels(process: mc.MMPP) -> bool:
    """Whether levels mean something. An arbitrary matrix has a few, and a lattice has many."""
    levels = int(state_levels(process).max()) + 1
    return levels >= max(_FEWEST_LEVELS, math.sqrt(process.n_states) / 2)


def clearest_order(process: mc.MMPP, partition: mc.Partition) -> str:
    """The order of states that cuts the sets into the fewest pieces. The earlier wins a tie."""
    owners = np.full(process.n_states, -1)
    for k, each in enumerate(partition.sets):
        owners[each.indices] = k
    orders = ("level", "rate", "index") if _has_levels(process) else ("index", "rate")
    return min(orders, key=lambda by: np.count_nonzero(np.diff(owners[state_order(process, by)])))
