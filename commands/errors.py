"""Runs a command, and turns each refusal into one message on stderr and an exit code."""

import io
import re
import sys
from typing import NoReturn

import typer

from mmpp_core.errors import ConvergenceError, InputError

BAD_INPUT = 2
NO_CONVERGENCE = 1


def new_command() -> typer.Typer:
    """A command whose help and tracebacks are plain text."""
    return typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )


def run(command: typer.Typer, *, name: str) -> NoReturn:
    """Run `command` on the program's arguments, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every terminal has every symbol.
    try:
        sys.exit(command(prog_name=name, standalone_mode=False) or 0)
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", name)
        message = error.format_message().replace("Value error, ", "")
        stop = "" if message.endswith((".", "?", ")")) else "."
        _fail(f"{message}{stop} See '{path} --help'.", BAD_INPUT)
    except InputError as error:
        _fail(_as_flag(str(error)), BAD_INPUT)
    except ConvergenceError as error:
        _fail(str(error), NO_CONVERGENCE)


def _as_flag(message: str) -> str:
    """The library's message, with a flag for the argument that it opens with."""
    name = re.match(r"(states|loads|percentile) is", message)
    if name and any(word.startswith(f"--{name[1]}") for word in sys.argv):
        return "--" + re.sub(r"\(([^(),]+), ([^(),]+)\)", r"\1 \2", message)
    return message


def _fail(message: str, code: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(code)
