"""Numbers on the command line, written as the dashboard takes them: 1e5, 1/3 or 0.25."""

import re
from typing import Any

import typer

from mmpp_core.errors import InputError


def real(text: Any) -> float:
    """A `parser` for an option. Its default arrives here too, as a number."""
    from mmpp_core.files import read_number

    try:
        return read_number(str(text))
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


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
