"""The FILE argument that holds a trace, and the flags that say how to read it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from mmpp_core.errors import InputError

from .options import option, real
from .progress import working

if TYPE_CHECKING:
    from pandas import DataFrame

    from mmpp_core import Trace
    from mmpp_core.files import TraceReading


TraceFile = Annotated[
    str, typer.Argument(metavar="FILE", help="Timestamps, gaps, counts per bin or a log.")
]
Unit = Annotated[str | None, option("--unit", "UNIT", "The time unit, such as s or ms.")]
Column = Annotated[str | None, option("--column", "NAME", "The column, by name or number from 1.")]
TraceKind = Annotated[
    str | None, option("--kind", "KIND", "times, gaps, counts, or totals for a running total.")
]
Width = Annotated[
    float | None, option("--width", "TIME", "A bin's width, for counts.", parser=real)
]
Start = Annotated[
    str | None, option("--start", "TIME", "Keep events from this time, as 09:30 or 10min.")
]
End = Annotated[str | None, option("--end", "TIME", "Keep events before this time.")]
Hours = Annotated[str | None, option("--hours", "FROM-TO", "Keep these hours of each day: 9-17.")]
Weekdays = Annotated[str | None, option("--weekdays", "DAYS", "Keep these days, as mon-fri.")]
Where = Annotated[
    list[str] | None, option("--where", "COLUMN=VALUE", "Keep the rows that match. Repeatable.")
]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook.")]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 03/04/2024.")
]
Decimal = Annotated[str | None, option("--decimal", "MARK", "The decimal mark: . or ,")]
Encoding = Annotated[str | None, option("--encoding", "NAME", "The encoding, such as latin-1.")]
Separator = Annotated[
    str | None,
    option("--separator", "MARK", "Between cells: a mark, tab or space; none for a log."),
]
TimeFormat = Annotated[
    str | None, option("--time-format", "FORMAT", "Such as '%d.%m.%Y %H:%M:%S', or number.")
]
Stamp = Annotated[
    str | None, option("--stamp", "WHEN", "Whether a time is a request's start or its end.")
]
DurationColumn = Annotated[
    str | None, option("--duration-column", "NAME", "The column to subtract from a request's end.")
]
Absent = Annotated[
    str | None, option("--absent", "WHAT", "Whether a bin with no row was empty or unobserved.")
]
ToolName = Annotated[str | None, option("--tool", "none", "Set aside a known tool's recipe.")]

_NAME = (
    "(?:unit|service_column|duration_column|column|kind|width|start|end|where|sheet|decimal"
    "|encoding|separator|time_format|stamp|absent|tool|hours|weekdays)"
)
_PIPED: dict[str, bytes] = {}
_ARGUMENT = re.compile(
    rf"""(?<!\w)(?:'[^']*'|"[^"]*")  # the user's own text, which stays
    | day_first=(?P<first>True|False)
    | \b(?P<given>{_NAME})=
    | (?P<bare>^{_NAME}(?=\ is\ )|\btime_format\b
        |(?:(?<=Give\ )|(?<=with\ )|(?<=leave\ )|(?<=For\ )){_NAME}\b)""",
    re.VERBOSE,
)


class ReadingOptions(NamedTuple):
    unit: Unit = None
    column: Column = None
    kind: TraceKind = None
    width: Width = None
    start: Start = None
    end: End = None
    hours: Hours = None
    weekdays: Weekdays = None
    where: Where = None
    sheet: Sheet = None
    day_first: DayFirst = None
    decimal: Decimal = None
    encoding: Encoding = None
    separator: Separator = None
    time_format: TimeFormat = None
    stamp: Stamp = None
    duration_column: DurationColumn = None
    absent: Absent = None
    tool: ToolName = None


def load_trace(
    file: str, options: ReadingOptions, service_column: str | None = None
) -> "tuple[Trace, list[str]]":
    """The trace, and the names of the file's columns that may hold service times."""
    found, likely = load_reading(file, options, service_column)
    return found.trace, likely


def load_reading(
    file: str, options: ReadingOptions, service_column: str | None = None
) -> "tuple[TraceReading, list[str]]":
    """As `load_trace`, with the recipe that was followed."""
    from mmpp_core.files import reading_of, reading_of_file, service_columns

    arguments = options._asdict() | {"where": filters(options.where)}
    data = _content(file)
    try:
        with working("Reading the trace"), naming_flags():
            found = reading_of(data, file, service_column=service_column, **arguments)
    except InputError as refusal:
        try:
            reading_of_file(data)
        except InputError:
            raise refusal from None
        raise InputError(
            f"{file!r} holds a model, not a trace. Give it to describe, queue or simulate, "
            "without the flags for reading a trace."
        ) from None
    likely = service_columns(found.columns, found.preview) if found.trace.has_times else []
    return found, [name for name in likely if name != found.options["column"]]


def load_rows(file: str, options: ReadingOptions) -> "DataFrame":
    """A log's columns other than its times."""
    from mmpp_core.files import TraceOptions, log_rows

    if any((options.start, options.end, options.hours, options.weekdays)):
        raise InputError("--rows draws from all of a log's times. Choose rows with --where.")
    with working("Reading the log"), naming_flags():
        arguments: dict[str, Any] = options._asdict() | {"where": filters(options.where)}
        rows = log_rows(_content(file), TraceOptions(**arguments))
    if rows.empty:
        raise InputError(f"{file!r} has no columns but its times. Leave out --rows.")
    return rows


def is_sample(file: str) -> bool:
    """Whether the argument names the made-up log that the Data page opens on, and not a file."""
    return file == "sample" and not Path(file).is_file()


def _content(file: str) -> bytes:
    from mmpp_views.pages.data.sample import sample_file

    return sample_file() if is_sample(file) else file_bytes(file)


def file_bytes(file: str) -> bytes:
    """A command may try a file as a model and then as a trace, but a pipe can be read only once."""
    from mmpp_core.files import load_bytes

    if isfile(file):  # noqa: PTH113 (a name may be too long)
        return load_bytes(file)
    if file not in _PIPED:
        _PIPED[file] = load_bytes(file)
    return _PIPED[file]


@contextmanager
def naming_flags() -> Iterator[None]:
    """Let a reader's refusal name flags where the library's names arguments."""
    from mmpp_core.files import ReadingError

    try:
        yield
    except ReadingError as error:
        message = _ARGUMENT.sub(_as_flag, str(error))
        flag = f"--{error.option}".replace("_", "-")
        more = f" See {flag}." if error.option and flag not in message else ""
        raise ReadingError(message + more, error.option) from None


def _as_flag(found: re.Match[str]) -> str:
    if found["first"]:
        return "--day-first" if found["first"] == "True" else "--month-first"
    if found["given"]:
        return f"--{found['given']} ".replace("_", "-")
    return f"--{found['bare']}".replace("_", "-") if found["bare"] else found[0]


def filters(texts: list[str] | None) -> dict[str, str] | None:
    """The reader's `where`, from the flag's texts."""
    from mmpp_core.checks import quoted

    wanted: dict[str, str] = {}
    for text in texts or []:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign):
            raise InputError(
                f"--where is {quoted(text)}, but it must be COLUMN=VALUE, such as status=200."
            )
        if wanted.setdefault(name, value) != value:
            raise InputError(f"--where gives {quoted(name)} two values. Give one for each column.")
    return wanted or None
