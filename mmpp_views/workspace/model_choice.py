"""What changes in the workspace when the user takes up another model, and its first sets."""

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

OWN = "own"
"""The picker's value for the user's own model. An example's is its name."""

_FEW_STATES = 8
_FEWEST_LEVELS = 5
_TAIL = 1e-4
_LIGHTEST = 0.05


def picked(workspace: Workspace) -> str:
    """The picker's value for the open model."""
    return str(workspace.model.get("name")) if workspace.model.get("kind") == "example" else OWN


def choose(workspace: Workspace, value: str) -> Json:
    """The changes that open an example, or the user's last own model."""
    own = workspace.own
    if picked(workspace) == OWN:
        own = {"model": workspace.model, "sets": workspace.sets, "queue": workspace.queue}
    if value != OWN:
        model = {"kind": "example", "name": value}
        return _opening(model, str(mc.example(value).partition), {}) | {"own": own}
    match own:
        case {"model": dict(description), "sets": str(sets), **rest}:
            return _opening(description, sets, rest.get("queue", {}))
    raise mc.InputError("Your own model is no longer in this work. Set it up again.")


def adopt(description: Json, workspace: Workspace, before: Model | None) -> Json:
    """The changes that open a new own model. The sets stay if the number of states does."""
    process = load_model(description).process
    kept = [workspace.sets] if before and process.n_states == before.process.n_states else []
    candidates = [*kept, starter_sets(process)]
    sets = next((sets for sets in candidates if _aggregates(process, sets)), "")
    queue = _carried(workspace.queue, before, process) if before else {}
    own = {"model": description, "sets": sets, "queue": queue}
    extras = () if before and _mostly_silent(before.process) else workspace.view.extras
    return _opening(description, sets, queue, extras) | {"own": own}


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
