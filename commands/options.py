"""Declaring options, singly and in the groups that subcommands share."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from mmpp_core.errors import InputError


def option(flag: str, metavar: str, text: str, *, parser: Any = None) -> Any:
    """An option that takes a value."""
    return typer.Option(flag, metavar=metavar, help=text, parser=parser)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a subcommand take a NamedTuple of options, whose fields Typer then sees one by one.

    Two groups may have a field in common.
    """
    flat: dict[str, inspect.Parameter] = {}
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if hasattr(parameter.annotation, "_fields"):
            group = groups[name] = parameter.annotation
            for field, hint in group.__annotations__.items():
                default = group._field_defaults[field]
                flat[field] = parameter.replace(name=field, annotation=hint, default=default)
        else:
            flat[name] = parameter

    @wraps(command)
    def grouped(**values: Any) -> None:
        made = {name: group(*map(values.get, group._fields)) for name, group in groups.items()}
        fields = {field for group in groups.values() for field in group._fields}
        command(**{name: value for name, value in values.items() if name not in fields}, **made)

    grouped.__signature__ = inspect.Signature(list(flat.values()))  # type: ignore[attr-defined]
    grouped.__annotations__ = {name: parameter.annotation for name, parameter in flat.items()}
    return grouped


def real(text: Any) -> float:
    """A `parser` for an option. Its default arrives here too, as a number."""
    from mmpp_core.files import read_number

    try:
        return read_number(str(text))
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def time_in(unit: str, text: str, flag: str) -> float:
    """A length above 0, from a number that is in `unit` or from a text such as "10min"."""
    from mmpp_core.checks import positive_number, quoted
    from mmpp_core.files import is_numeral, read_number
    from mmpp_core.models import length_in_seconds, per_second

    seconds, scale = length_in_seconds(text.strip()), per_second(unit)
    if seconds is not None and scale:
        return positive_number(seconds * scale, flag)
    if seconds is None and is_numeral(text):
        return positive_number(read_number(text), flag)
    form = (
        "a length such as 0.3, 300ms or 10min"
        if scale
        else "a bare number, as the arrivals have no unit of time"
    )
    raise InputError(f"{flag} is {quoted(text)}, but it must be {form}.")


def whole(text: Any) -> int:
    """Likewise, for a whole number."""
    if isinstance(text, int) or re.fullmatch(r"[-+]?[0-9]{1,80}", text):
        return int(text)
    if not (value := real(text)).is_integer():
        raise typer.BadParameter(f"{value:g} is not a whole number. Write it like 20 or 1e5.")
    return int(value)


def whole_within(least: int, most: int | None = None) -> Any:
    """A `parser` for a whole number in a range."""

    def parse(text: Any) -> int:
        value = whole(text)
        if value < least or (most is not None and value > most):
            rule = f"{least:,} or more" if most is None else f"from {least:,} to {most:,}"
            raise typer.BadParameter(f"it is {text}, but it must be {rule}.")
        return value

    return parse
