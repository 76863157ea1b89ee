"""The form for the queue: a description into its fields' texts, and a text into changes."""

import re
from typing import Any

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import Notation, read_number, write_number
from mmpp_core.formats import number
from mmpp_views.components.rows import split_rows
from mmpp_views.workspace.models import Model
from mmpp_views.workspace.queue import KINDS, completed, held, queue_setup, service_shape
from mmpp_views.workspace.state import Json

FIELDS = ("shape", "mean", "load", "servers", "capacity", "overload")
SHAPES = {
    "erlang": ("Phases", "Exponential stages in a row"),
    "gamma": ("Shape", "Below 1 varies more than exponential"),
    "phase-type": ("Initial vector; generator", "Rows, with ; between them"),
    "mixed": ("Parts", "kind mean weight, with ; between parts"),
    "empirical": ("Measured times", "Each is as likely as the others"),
}
"""The label and the description of the field "shape", for the kinds that have one."""

_MOST_CHARACTERS = 20_000
_LOADS = (1e-6, 1000)
_SIMPLE_KINDS = ("deterministic", "exponential")


def form_texts(description: Json, model: Model) -> dict[str, str]:
    whole, setup = completed(description, model), queue_setup(description, model)
    sizes = {"mean": setup.service.mean, "load": setup.load(model.process)}
    return {
        "kind": whole["kind"],
        "shape": _written(whole["shape"]) if whole["kind"] in SHAPES else "",
        **{
            name: _rounded(size) if whole[name] is None else _written(whole[name])
            for name, size in sizes.items()
        },
        "servers": str(setup.servers),
        "capacity": str(setup.capacity or ""),
        "overload": "; ".join(f"{n}: {_written(mean)}" for n, mean in whole["overload"]),
    }


def _rounded(value: float) -> str:
    """Without a comma, since 1,250 could be read two ways."""
    return number(value).replace(",", "")


def _written(value: Any) -> str:
    if isinstance(value, list):
        between = "; " if isinstance(value[0], list) else " "
        return between.join(map(_written, value))
    if isinstance(value, str):
        return value
    exact = write_number(value)
    return exact if len(exact) <= 12 else _rounded(value)


def changes(name: str, text: str, description: Json, model: Model) -> Json:
    """What typing `text` in a field changes in the workspace. `check` judges the whole."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"This has {len(text):,} characters, and the limit is {_MOST_CHARACTERS:,}. Shorten it."
        )
    changed = _read(name, text.strip(), completed(description, model)["kind"])
    if name == "servers" and held(description) == "mean":
        unlimited = description | {"capacity": None, "overload": None}
        changed |= {"mean": queue_setup(unlimited, model).service.mean, "load": None}
    return {f"queue.{key}": value for key, value in changed.items()}


def check(description: Json, model: Model) -> None:
    """Refuse a queue whose fields are out of range, or do not go together."""
    setup = queue_setup(description, model)
    if setup.capacity and setup.overload and setup.overload[-1][0] > setup.capacity:
        raise InputError(
            f"The threshold {setup.overload[-1][0]:,} is above the capacity, {setup.capacity:,}, "
            "so it would never apply. Lower it, or raise the capacity."
        )
    if not _LOADS[0] <= (load := setup.load(model.process)) <= _LOADS[1]:
        raise InputError(
            f"The load would be {number(load)}, and the page takes {number(_LOADS[0])} to "
            f"{number(_LOADS[1])}. Check the time unit."
        )


def _read(name: str, text: str, kind: str) -> Json:
    if name == "kind":
        return {"kind": text if text in KINDS else kind, "shape": None}
    if name == "overload":
        return {name: _thresholds(text)}
    if name == "capacity" and text.lower() in ("", "∞", "inf", "none", "unlimited"):
        return {name: None}
    if not text:
        raise InputError("This cannot be empty. Give a number above 0.")
    if name == "shape":
        return {"kind": kind, **_shape(text, kind)}
    value = _whole_if_it_is(read_number(text, whole=name in ("servers", "capacity")))
    return {"mean": None, "load": None, name: value} if name in ("mean", "load") else {name: value}


def _whole_if_it_is(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _shape(text: str, kind: str) -> Json:
    rows = split_rows(text)
    read = Notation(word for row in rows for word in row).read
    shape: list[Any]
    if kind == "mixed":
        for row in rows:
            if len(row) != 3 or row[0].lower() not in _SIMPLE_KINDS:
                raise InputError(
                    f"{quoted(' '.join(row))} is not a kind, a mean and a weight. The kind is "
                    "deterministic or exponential, as in: deterministic 1 4; exponential 3 1"
                )
        shape = [[name.lower(), *map(read, numbers)] for name, *numbers in rows]
    elif kind == "phase-type":
        shape = [[read(word) for word in row] for row in rows]
    elif kind == "empirical":
        shape = [read(word) for row in rows for word in row]
    else:
        return {"shape": _whole_if_it_is(read_number(text, whole=kind == "erlang"))}
    # These numbers are times, so they set the mean too.
    return {"shape": shape, "mean": service_shape(kind, shape).mean, "load": None}


def _thresholds(text: str) -> list[list[float]]:
    thresholds: dict[float, float] = {}
    for item in filter(str.strip, re.split(r";|,\s", text)):
        level, colon, mean = item.partition(":")
        if not colon:
            raise InputError(
                f"{quoted(item.strip())} has no colon. Write 11: 0.25 for a mean service time "
                "of 0.25 from 11 present."
            )
        if (present := _whole_if_it_is(read_number(level, whole=True))) in thresholds:
            raise InputError(f"The threshold {present:g} comes twice. Keep one.")
        thresholds[present] = read_number(mean)
    return [list(pair) for pair in sorted(thresholds.items())]
