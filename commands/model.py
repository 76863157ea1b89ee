"""The MODEL argument that subcommands share."""

from difflib import get_close_matches
from os.path import exists
from typing import TYPE_CHECKING, Annotated, cast

import typer

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.formats import count_text
from mmpp_core.limits import MAX_GENERAL_STATES

from .progress import warn, working
from .reading import ReadingOptions, file_bytes, is_sample

if TYPE_CHECKING:
    from mmpp_core.examples import Example

FILE_LOAD = 0.8
"""A file has no service time, so it gets a deterministic one at this load, as in the dashboard."""

ModelName = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="An example's name, such as voice-134, or a model file."),
]


def load_model(name: str, *, classes: bool = False) -> "Example":
    """The model that the argument names. A file's source may be any MAP.

    With `classes` it may be a `Superposition`, which otherwise becomes its joint process.
    """
    from mmpp_core.checks import quoted

    names = mc.example_names()
    if name in names:
        return mc.example(name)
    if exists(name) or "." in name:  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return _from_file(name, classes)
    close = get_close_matches(name.lower(), names, n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    raise InputError(
        f"There is no model {quoted(name)}.{guess} The models: {', '.join(names)}, or a file."
    )


def model_or_trace(
    name: str, reading: ReadingOptions, *, classes: bool = False
) -> "Example | None":
    """None for a trace, which its content tells, or a flag that only a trace takes."""
    from mmpp_core.files import TraceGivenError

    if reading._replace(where=None, sheet=None, decimal=None) != ReadingOptions():
        if name in mc.example_names():
            raise InputError(f"{name} is a model, so leave out the flags for reading a trace.")
        return None
    try:
        return None if is_sample(name) else load_model(name, classes=classes)
    except TraceGivenError:
        return None


def _from_file(path: str, classes: bool) -> "Example":
    from mmpp_core.examples import Example
    from mmpp_core.files import TraceGivenError, reading_of_file
    from mmpp_core.models import narrowest
    from mmpp_views.workspace.models import kind_of

    try:
        with working("Reading the model"):
            reading = reading_of_file(file_bytes(path))
    except TraceGivenError:
        raise TraceGivenError(
            f"{path!r} looks like a trace, not a model. Use 'fit --output model.json' to make a "
            "model of it, or 'simulate' to replay it."
        ) from None
    warn(reading.notes)
    source = reading.process
    warn_of_fit(path, source)
    if classes and isinstance(source, mc.Superposition):
        count = len(source.classes)
        title = f"Superposition of {count} {'class' if count == 1 else 'classes'}"
    elif isinstance(source, mc.Superposition) and not source.is_small:
        raise InputError(
            f"{path!r} holds a superposition of {count_text(source.n_states)} states, and this "
            f"command takes up to {MAX_GENERAL_STATES:,}. Use 'reduce --states 8 --queue --output "
            "small.json' to make a small model of it, or 'simulate' for its own queue."
        )
    else:
        title = kind_of(source := narrowest(source))
    if not source.unit.isprintable():
        raise InputError(f"The time unit in {path!r} is not plain text. Use one such as 'ms'.")
    service = mc.Deterministic(FILE_LOAD / source.mean_rate)
    return Example(path, title, "", cast("mc.MMPP", source), mc.Partition(()), service)


def warn_of_fit(path: str, source: "mc.MAP | mc.Superposition") -> None:
    from mmpp_core.models import classes_of

    poor = [each.verdict for each in classes_of(source) if each.verdict and each.verdict.poor]
    warn([f"{path} is a poor fit to its trace. {verdict}" for verdict in poor])


def heading(model: "Example") -> str:
    """The line above a subcommand's tables."""
    return f"{model.name}: {model.title}"
