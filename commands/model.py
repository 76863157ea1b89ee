"""The MODEL argument that subcommands share."""

from difflib import get_close_matches
from os.path import exists
from typing import TYPE_CHECKING, Annotated, cast

import typer

import mmpp_core as mc
from mmpp_core.errors import InputError

from .progress import warn, working
from .reading import ReadingOptions, is_sample

if TYPE_CHECKING:
    from mmpp_core.examples import Example

FILE_LOAD = 0.8
"""A file has no service time, so it gets a deterministic one at this load, as in the dashboard."""

ModelName = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="An example's name, such as voice-134, or a model file."),
]


def load_model(name: str) -> "Example":
    """The model that the argument names. A file's source may be any MAP."""
    from mmpp_core.checks import quoted

    names = mc.example_names()
    if name in names:
        return mc.example(name)
    if exists(name) or "." in name:  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return _from_file(name)
    close = get_close_matches(name.lower(), names, n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    raise InputError(
        f"There is no model {quoted(name)}.{guess} The models: {', '.join(names)}, or a file."
    )


def model_or_trace(name: str, reading: ReadingOptions) -> "Example | None":
    """None for a trace, which its content tells, or a flag that only a trace takes."""
    from mmpp_core.files import TraceGivenError

    if reading._replace(where=None, sheet=None, decimal=None) != ReadingOptions():
        if name in mc.example_names():
            raise InputError(f"{name} is a model, so leave out the flags for reading a trace.")
        return None
    try:
        return None if is_sample(name) else load_model(name)
    except TraceGivenError:
        return None


def _from_file(path: str) -> "Example":
    from mmpp_core.examples import Example
    from mmpp_core.files import TraceGivenError, load_bytes, reading_of_file
    from mmpp_core.models import narrowest
    from mmpp_views.workspace.models import kind_of

    try:
        with working("Reading the model"):
            reading = reading_of_file(load_bytes(path))
    except TraceGivenError:
        raise TraceGivenError(
            f"{path!r} looks like a trace, not a model. Use 'fit --output model.json' to make a "
            "model of it, or 'simulate' to replay it."
        ) from None
    warn(reading.notes)
    source = narrowest(reading.process)
    if source.verdict and source.verdict.poor:
        warn([f"{path} is a poor fit to its trace. {source.verdict}"])
    if not source.unit.isprintable():
        raise InputError(f"The time unit in {path!r} is not plain text. Use one such as 'ms'.")
    service = mc.Deterministic(FILE_LOAD / source.mean_rate)
    return Example(path, kind_of(source), "", cast("mc.MMPP", source), mc.Partition(()), service)


def heading(model: "Example") -> str:
    """The line above a subcommand's tables."""
    return f"{model.name}: {model.title}"
