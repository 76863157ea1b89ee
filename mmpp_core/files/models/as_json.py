"""A process as versioned JSON. What is written reads back to the last bit."""

import json
from typing import Any

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import decoded
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP

MODEL_JSON_FORMAT = "mmpp-explorer-model"
VERSION = 1

_KINDS: dict[str, tuple[type[MAP], tuple[str, ...]]] = {
    "birth-death": (BirthDeathMMPP, ("birth", "death", "rates")),
    "mmpp": (MMPP, ("generator", "rates")),
    "map": (MAP, ("d0", "d1")),
}


def model_to_json(process: MAP) -> str:
    """The text of `process`. Equal numbers give equal text."""
    kind = next(kind for kind, (cls, _) in _KINDS.items() if isinstance(process, cls))
    arrays = {name: getattr(process, name).tolist() for name in _KINDS[kind][1]}
    head = {"format": MODEL_JSON_FORMAT, "version": VERSION, "kind": kind, "unit": process.unit}
    return json.dumps(head | arrays, allow_nan=False)


def model_from_json(text: str) -> MAP:
    """The process that `text` holds, checked like any other.

    >>> model_from_json(model_to_json(BirthDeathMMPP([1], [3], [2, 10], unit="s")))
    <BirthDeathMMPP: 2 states, mean rate 4 per s>
    """
    value = json_value(decoded(text).text)
    cls, arrays = named_arrays(value)
    return cls(*arrays.values(), unit=value.get("unit", ""))


def json_value(text: str) -> Any:
    """What `text` holds, or an error that says where it is not JSON."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The model is not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg}. Mend it there, or save the model again."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            "The JSON is nested too deeply, or a number is too long. Save the model again."
        ) from None


def named_arrays(value: Any) -> tuple[type[MAP], dict[str, Any]]:
    """The class of the model in a JSON value, and the arguments that build it."""
    if not isinstance(value, dict) or value.get("format") != MODEL_JSON_FORMAT:
        raise InputError(f'This JSON is not a model, which has "format": "{MODEL_JSON_FORMAT}".')
    version, kind = value.get("version"), value.get("kind")
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"The model's format version is {quoted(version)}, and this release reads version "
            f"{VERSION}. For a later one, update MMPP Explorer."
        )
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"The model's kind is {quoted(kind)}. Use one of {', '.join(_KINDS)}.")
    cls, names = _KINDS[kind]
    for name in names:
        if name not in value:
            raise InputError(f'The model has no "{name}". Its kind needs {", ".join(names)}.')
    return cls, {name: value[name] for name in names}
