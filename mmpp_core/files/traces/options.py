"""What the caller says about a file, the recipe that was followed, and the error that asks."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from itertools import islice
from numbers import Real
from typing import Any

from mmpp_core.checks import positive_number, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import SEPARATORS
from mmpp_core.models import Trace
from mmpp_core.models.validation import unit_label

BINNED = ("counts", "totals")
KINDS = ("times", "gaps", *BINNED)

Bound = float | str | dt.date | None

_MARKS = [*SEPARATORS, *"\t ,;|:~^!@&*/=", "\\t", "none"]
_COLUMN = "a column's name, or its number from 1"
_BOUND = "a number or a date and time"


def _option(allowed: Any, rule: str) -> Any:
    """A field whose value is in a list or of a type, and the words that say so."""
    return field(default=None, metadata={"allowed": allowed, "rule": rule})


class ReadingError(InputError):
    """A file that could not be read as a trace.

    `option` names the argument that may settle it, and `choices` are its likely values.
    """

    def __init__(self, message: str, option: str | None = None, choices: Iterable[Any] = ()):
        super().__init__(message)
        self.option, self.choices = option, tuple(choices)
        self.columns: tuple[str, ...] = self.choices if option == "column" else ()
        self.preview: tuple[tuple[str, ...], ...] = ()


@contextmanager
def blaming_option(option: str) -> Iterator[None]:
    """Lay any bad input in the block at the door of `option`."""
    try:
        yield
    except InputError as error:
        raise ReadingError(str(error), option) from None


def listed(names: Iterable[str]) -> str:
    """The first few of `names`, for a message."""
    shown = list(islice(names, 13))
    return ", ".join(map(quoted, shown[:12])) + ", …" * (len(shown) > 12)


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    """The arguments of `read_trace`, checked. None leaves the choice to the reader."""

    unit: str | None = None
    column: str | int | None = _option(str | int, _COLUMN)
    kind: str | None = _option(list(KINDS), "'times', 'gaps', 'counts' or 'totals'")
    width: float | None = None
    start: Bound = _option(Real | str | dt.date, _BOUND)  # noqa: RUF009
    end: Bound = _option(Real | str | dt.date, _BOUND)  # noqa: RUF009
    hours: str | None = _option(str, "a text such as '9-17'")
    weekdays: str | None = _option(str, "a text such as 'mon-fri'")
    where: Mapping[str, object] | None = _option(Mapping, "a mapping, such as {'status': 200}")
    service_column: str | int | Mapping[str, float] | None = _option(
        str | int | Mapping, f"{_COLUMN}, or a weight for each of several"
    )
    sheet: str | None = _option(str, "the name of a sheet")
    day_first: bool | None = _option(bool, "True or False")
    decimal: str | None = _option([".", ","], "'.' or ','")
    encoding: str | None = _option(str, "the name of an encoding, such as 'latin-1'")
    separator: str | None = _option(
        _MARKS, "a mark such as ',' or ';', or 'tab', 'space' or 'none'"
    )
    time_format: str | None = _option(str, "a format such as '%d.%m.%Y %H:%M:%S'")
    stamp: str | None = _option(["start", "end"], "'start' or 'end'")
    duration_column: str | int | None = _option(str | int, _COLUMN)
    absent: str | None = _option(["empty", "unobserved"], "'empty' or 'unobserved'")
    tool: str | None = _option(["none"], "'none', to set aside a known tool's recipe")

    def __post_init__(self) -> None:
        with blaming_option("unit"):
            unit_label("" if self.unit is None else self.unit)
        if self.width is not None:
            with blaming_option("width"):
                object.__setattr__(self, "width", positive_number(self.width, "width"))
        for each in fields(self):
            if each.metadata and (value := getattr(self, each.name)) is not None:
                _check(each.name, value, **each.metadata)


def _check(name: str, value: object, allowed: Any, rule: str) -> None:
    among = isinstance(allowed, list)
    if not isinstance(value, str if among else allowed) or (among and value not in allowed):
        raise ReadingError(f"{name} is {quoted(value)}, but it must be {rule}.", name)


@dataclass(frozen=True)
class TraceReading:
    """A trace, and how its file was read. `options`, given back, read the same trace again."""

    trace: Trace
    options: dict[str, Any]
    columns: tuple[str, ...]
    preview: tuple[tuple[str, ...], ...]
    """The first rows of data, with a cell of text for each of `columns`."""
    recipe: dict[str, str]
    """Each part of the recipe that applies, under its label, as text to show."""
    rows_used: int
    left_out: dict[str, int]
    """How many rows were left out, for each reason."""
    earliest: float
    """The file's earliest time, as the number that `start` would take for it."""
    skipped: float
    """The time from there to the trace's start, which is 0 unless `start` is given."""
