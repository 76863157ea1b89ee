"""A subcommand's answer, as tables for people or as JSON for programs."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmpp_core.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.table import Table

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")]


def print_json(answer: Mapping[str, Any]) -> None:
    """Print strict JSON: arrays become lists, and a number that is not finite becomes null."""
    print(json.dumps(_plain(answer), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def facts(title: str, rows: Mapping[str, str]) -> "RenderableType":
    """Names beside their values."""
    grid = _grid(show_header=False)
    for _ in ("name", "value"):
        grid.add_column(overflow="fold")
    return _titled(title, grid, rows.items())


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> "RenderableType":
    """Columns of numbers."""
    grid = _grid(show_header=True)
    for heading in headings:
        grid.add_column(heading, justify="right", overflow="fold")
    return _titled(title, grid, rows)


def _grid(*, show_header: bool) -> "Table":
    from rich.table import Table

    return Table(box=None, show_header=show_header, header_style="dim", padding=(0, 0, 0, 2))


def _titled(title: str, grid: "Table", rows: Iterable[Sequence[str]]) -> "RenderableType":
    from rich.console import Group
    from rich.text import Text

    for row in rows:
        grid.add_row(*row)
    return Group(Text(title, style="bold"), grid)


def print_written(file: object) -> None:
    print(f"Wrote {file}")


def print_blocks(*blocks: "RenderableType") -> None:
    """Print tables with a blank line between them. No text in them is read as markup."""
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    for index, block in enumerate(blocks):
        if index:
            console.line()
        console.print(block)


def check_output(output: Path, source: str, what: str) -> None:
    """Refuse a file that cannot be made, or that is `source`, from which `what` is read."""

    try:
        target, read = output.expanduser(), Path(source).expanduser()
        writable = target.parent.is_dir() and not target.is_dir()
        same = target.exists() and read.exists() and target.samefile(read)
    except (OSError, RuntimeError):
        writable = same = False
    if not writable:
        raise InputError(
            f"Cannot write {str(output)!r}: --output must be a file in an existing folder."
        )
    if same:
        raise InputError(f"--output is the {what}'s own file, which would be lost. Choose another.")


def check_model_output(output: Path, source: str, what: str) -> None:
    """Refuse those too, and an ending that names no format of a model."""
    from mmpp_core.files import format_of

    try:
        format_of(output)
    except InputError as error:
        raise InputError(str(error).replace("The file", "--output", 1)) from None
    check_output(output, source, what)
