"""A process as versioned JSON. What is written reads back to the last bit."""

import json
from typing import Any, cast

from mmpp_core.checks import float_array, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import decoded
from mmpp_core.files.models.matrices import ModelReading
from mmpp_core.files.models.variables import ARRAYS, arrays_of, from_variables, role_of
from mmpp_core.limits import MAX_CLASSES
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Stream, Superposition, Verdict, with_verdict

MODEL_JSON_FORMAT = "mmpp-explorer-model"
VERSION = 1
_SUPERPOSITION = "superposition"
_VERDICT_VERSION = 1
_LONGEST_VERDICT = 5000
_KINDS: dict[str, type[MAP]] = {"birth-death": BirthDeathMMPP, "mmpp": MMPP, "map": MAP}


def model_to_json(process: Stream) -> str:
    """The text of `process`. Equal numbers and verdicts give equal text."""
    head = {"format": MODEL_JSON_FORMAT, "version": VERSION}
    return json.dumps(head | _fields(process), allow_nan=False)


def _fields(process: Stream) -> dict[str, Any]:
    if isinstance(process, Superposition):
        return {"kind": _SUPERPOSITION, "classes": [_fields(each) for each in process.classes]}
    kind = next(kind for kind, cls in _KINDS.items() if isinstance(process, cls))
    arrays = {name.lower(): array.tolist() for name, array in arrays_of(process).items()}
    head: dict[str, Any] = {"kind": kind, "unit": process.unit}
    if verdict := process.verdict:
        head["verdict"] = {"version": _VERDICT_VERSION, "text": verdict, "poor": verdict.poor}
    return head | arrays


def model_from_json(text: str) -> MAP:
    """The process that `text` holds, checked like any other.

    >>> model_from_json(model_to_json(BirthDeathMMPP([1], [3], [2, 10], unit="s")))
    <BirthDeathMMPP: 2 states, mean rate 4 per s>
    """
    return cast(MAP, _reading(_json_value(decoded(text)), mend=False).process)


def reading_of_json(text: str) -> ModelReading:
    """The object in `text`: our own format, or any other with named arrays."""
    value = _json_value(text)
    if "format" not in value and any(map(role_of, value)):
        return _mended(value)
    if (value.get("format"), value.get("kind")) != (MODEL_JSON_FORMAT, _SUPERPOSITION):
        return _reading(value)
    _check_version(value)
    classes, processes, notes = value.get("classes"), [], []
    if not isinstance(classes, list) or not all(isinstance(each, dict) for each in classes):
        raise InputError('A superposition needs "classes": a list of models, each with its "kind".')
    shared = {name: value[name] for name in ("format", "version", "unit") if name in value}
    for index, each in enumerate(classes[: MAX_CLASSES + 1]):
        try:
            reading = _reading(shared | each)
        except InputError as error:
            raise InputError(f"Class {index}: {error}") from None
        processes.append(reading.process)
        notes += [f"Class {index}: {note}" for note in reading.notes]
    return ModelReading(Superposition(processes), tuple(notes))


def _reading(value: Any, *, mend: bool = True) -> ModelReading:
    """One process in our own format. Matrices that its class refuses may only need mending."""
    if not isinstance(value, dict) or value.get("format") != MODEL_JSON_FORMAT:
        raise InputError(
            f'This JSON is not a model, which has "format": "{MODEL_JSON_FORMAT}", '
            'or "D0" and "D1". If it is saved work, open it under Share and download its model.'
        )
    _check_version(value)
    kind = value.get("kind")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"The model's kind is {quoted(kind)}. Use one of {', '.join(_KINDS)}.")
    names, unit = [name.lower() for name in ARRAYS[_KINDS[kind]]], value.get("unit", "")
    for name in names:
        if name not in value:
            raise InputError(f'The model has no "{name}". Its kind needs {", ".join(names)}.')
    try:
        reading = ModelReading(_KINDS[kind](*(value[name] for name in names), unit=unit))
    except InputError:
        if not mend or kind == "birth-death" or not isinstance(unit, str):
            raise
        reading = _mended(value)
    assert isinstance(reading.process, MAP)
    return ModelReading(with_verdict(reading.process, _verdict_in(value)), reading.notes)


def _mended(value: dict[str, Any]) -> ModelReading:
    named = {name: each for name, each in value.items() if role_of(name)}
    arrays = {name: float_array(named[name], name) for name in named if role_of(name) != "unit"}
    return from_variables(named | arrays)


def _verdict_in(value: dict[str, Any]) -> Verdict | None:
    """The verdict in a model's JSON, as one printable line. One that cannot be read is poor."""
    match value.get("verdict"):
        case None:
            return None
        case {"version": version, "text": str(text), "poor": bool(poor)} if (
            version == _VERDICT_VERSION and text.strip() and len(text) <= _LONGEST_VERDICT
        ):
            return Verdict("".join(char if char.isprintable() else " " for char in text), poor)
    return Verdict(
        "This model was saved with a verdict on its waits, which is damaged or from a later "
        "release. Check the model against its trace again.",
        poor=True,
    )


def _json_value(text: str) -> Any:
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


def _check_version(value: dict[str, Any]) -> None:
    """Refuse a model that this release cannot read."""
    if type(version := value.get("version")) is not int or version != VERSION:
        raise InputError(
            f"The model's format version is {quoted(version)}, and this release reads version "
            f"{VERSION}. For a later one, update MMPP Explorer."
        )
