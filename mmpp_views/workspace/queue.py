"""The queue that a workspace describes.

Every field of a description may be absent or null. The service then is the model's own, if it is
an example, and otherwise deterministic at a load of 0.8. `docs/code.md` lists the fields.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.formats import count
from mmpp_core.limits import check_capacity
from mmpp_core.queues import DataClass, QueueSetup
from mmpp_views.workspace.models import Model
from mmpp_views.workspace.state import Json

KINDS = {
    "deterministic": "Deterministic",
    "exponential": "Exponential",
    "erlang": "Erlang",
    "gamma": "Gamma",
    "phase-type": "Phase-type",
    "mixed": "Mixed",
    "empirical": "Empirical",
}
FIRST_SHAPES: Json = {
    "erlang": 2,
    "gamma": 0.5,
    "phase-type": [[0.9, 0.1], [-2, 0], [0, -0.2]],
    "mixed": [["deterministic", 1, 4], ["exponential", 3, 1]],
    "empirical": [1, 1, 2, 6],
}
FIRST_LOAD = 0.8
GROUPS = 200
SOURCES = ("voice", "source")
"""What the class beside the data may be called."""
MOST_ARRIVALS = 10**10


def check_stable(setup: QueueSetup, process: mc.MAP) -> None:
    """Refuse at once a queue that grows without bound, with remedies in the Queue page's words."""
    try:
        setup.require_stable(process)
    except mc.OverloadError as error:
        limit, threshold = f"{error.largest_mean:.6g} {error.unit}".rstrip(), error.threshold
        if threshold is not None:
            remedies = [f"in “Overload thresholds”, give {threshold:,} a mean below {limit}"]
        else:
            remedies = ["set the load below 1" if setup.by_load else f"set “Mean” below {limit}"]
        if servers := setup.enough_servers(error):
            remedies.append(f"set “Servers” to {servers:,} or more")
        room = "" if threshold is None else f" of {max(threshold, setup.servers):,} or more"
        raise error.offering(*remedies, f"set a “Capacity”{room}") from None


def held(description: Json) -> str:
    """Which of "mean" and "load" stays when the number of servers changes."""
    typed_load = description.get("mean") is None and description.get("load") is not None
    return "load" if typed_load else "mean"


def completed(description: Json, model: Model) -> Json:
    """The description with every field, of which "mean" or else "load" is null.

    It leaves out the "classes", which hold for this model alone.
    """
    given = {name: value for name, value in description.items() if value is not None}
    given.pop("classes", None)
    own = model.service
    usual: Json = {"kind": "deterministic", "shape": None, "mean": None, "load": None}
    if "kind" in given:
        usual["shape"] = FIRST_SHAPES.get(str(given["kind"]))
    elif isinstance(own, mc.Exponential):
        usual["kind"] = "exponential"
    elif isinstance(own, mc.Erlang):
        usual |= {"kind": "erlang", "shape": own.phases}
    if "mean" not in given and "load" not in given:
        usual |= {"mean": own.mean} if own else {"load": FIRST_LOAD}
    return usual | {"servers": 1, "capacity": None, "overload": []} | given


def queue_setup(description: Json, model: Model) -> QueueSetup:
    """The queue of a description, checked. Overload keeps the service's shape."""
    whole = completed(description, model)
    servers = whole_number(whole["servers"], "The number of servers")
    capacity = whole["capacity"]
    if capacity is not None and (capacity := whole_number(capacity, "The capacity")) < servers:
        raise InputError(
            f"The capacity, {capacity:,}, counts those in service, so it cannot be below the "
            f"{count(servers, 'server')}. Raise it, or use fewer servers."
        )
    check_capacity(capacity or 0, model.process.n_states)
    mean = whole["mean"]
    if mean is None:
        mean = positive_number(whole["load"], "The load") * servers / model.process.mean_rate
    shape = service_shape(whole["kind"], whole["shape"])
    try:
        controls = {whole_number(n, "A threshold"): faster for n, faster in whole["overload"]}
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("The work is damaged: its thresholds cannot be read.") from None
    overload = tuple((n, shape.with_mean(controls[n])) for n in sorted(controls))
    service, by_load = shape.with_mean(mean), held(description) == "load"
    setup = QueueSetup(service, servers, capacity, overload, by_load, _arrivals(description))
    return _with_classes(setup, description.get("classes"), model.process)


def _arrivals(description: Json) -> int:
    """The length of a run, which is stored as its control holds it: as digits."""
    match description.get("arrivals"):
        case None:
            return QueueSetup.customers
        case str(text) if text.isdecimal() and len(text) < 12 and 2 <= int(text) <= MOST_ARRIVALS:
            return int(text)
    raise InputError(
        f"The work is damaged: its run has {quoted(description['arrivals'])} arrivals, and must "
        f"have 2 to {MOST_ARRIVALS:,}. Save it again from the dashboard."
    )


def _with_classes(setup: QueueSetup, classes: object, process: mc.MAP) -> QueueSetup:
    """The data has its own service while that is the second of two parts, with the data's share."""
    match classes:
        case None:
            return setup
        case {"sources": str(name), "data_rate": given} if name in SOURCES:
            rate, service = positive_number(given, "The data's rate"), setup.service
            shares = service.weights if isinstance(service, mc.Mixture) else ()
            own = len(shares) == 2 and math.isclose(
                shares[1], rate / process.mean_rate, rel_tol=2e-3
            )
            if QueueSetup(service, data=(data := DataClass(rate, own))).classes(process):
                return replace(setup, data=data)
    raise InputError(
        "The work is damaged: its queue's classes cannot be read, or are not in its model. "
        "Save it again from the dashboard."
    )


def service_shape(kind: object, shape: Any, *, mean: float = 1.0) -> mc.Service:
    """The service of this kind. It has `mean` unless its shape implies one."""
    match kind, shape:
        case "deterministic", _:
            return mc.Deterministic(mean)
        case "exponential", _:
            return mc.Exponential(mean)
        case "erlang", _:
            return mc.Erlang(shape, mean)
        case "gamma", _:
            return mc.Gamma(shape, mean)
        case "empirical", _:
            return mc.Empirical(shape)
        case "phase-type", [initial, *rows]:
            return mc.PhaseType(initial, rows)
        case "mixed", [*parts] if all(isinstance(part, list) and len(part) == 3 for part in parts):
            services = [service_shape(name, None, mean=time) for name, time, _ in parts]
            return mc.Mixture(services, [weight for *_, weight in parts])
    raise InputError("The work's service is of a kind that this release does not know.")


def equally_likely(times: FloatArray, weights: FloatArray) -> list[float]:
    """The shape of an empirical service, which has no weights and is short enough to store.

    The ascending `times` are cut into `GROUPS` slices of equal weight, and each gives its mean.
    """
    shares, work = (np.r_[0, np.cumsum(weights * x)] for x in (1, times))
    cuts = np.linspace(0, shares[-1], GROUPS + 1)
    return list(map(float, np.diff(np.interp(cuts, shares, work)) / np.diff(cuts)))
