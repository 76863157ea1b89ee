"""What the caller says about a file, and the error that asks for more."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real

from mmpp_core.checks import positive_number, quoted
from mmpp_core.errors import InputError
from mmpp_core.models.validation import unit_label

KINDS = ("times", "gaps", "counts")

Bound = float | str | dt.date | None


class ReadingError(InputError):
    """A file that could not be read as a trace. `option` names the argument that may settle it."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option
        self.columns: tuple[str, ...] = ()
        self.preview: tuple[tuple[str, ...], ...] = ()


@contextmanager
def blaming_option(option: str) -> Iterator[None]:
    """Lay any bad input in the block at the door of `option`."""
    try:
        yield
    except InputError as error:
        raise ReadingError(str(error), option) from None


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    """The arguments of `read_trace`, checked. None leaves the choice to the reader."""

    unit: str | None = None
    column: str | int | None = None
    kind: str | None = None
    width: float | None = None
    start: Bound = None
    end: Bound = None
    where: Mapping[str, object] | None = None
    service_column: str | int | None = None
    sheet: str | None = None
    day_first: bool | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        with blaming_option("unit"):
            unit_label("" if self.unit is None else self.unit)
        if self.width is not None:
            with blaming_option("width"):
                object.__setattr__(self, "width", positive_number(self.width, "width"))
        self._check("kind", str, "'times', 'gaps' or 'counts'", among=KINDS)
        self._check("decimal", str, "'.' or ','", among=(".", ","))
        self._check("day_first", bool, "True or False")
        self._check("sheet", str, "the name of a sheet")
        self._check("where", Mapping, "a mapping, such as {'status': 200}")
        for name in ("column", "service_column"):
            self._check(name, (str, int), "a column's name, or its number from 1")
        for name in ("start", "end"):
            self._check(name, (Real, str, dt.date), "a number or a date and time")

    def _check(
        self, name: str, types: type | tuple[type, ...], rule: str, *, among: tuple[str, ...] = ()
    ) -> None:
        value = getattr(self, name)
        if value is not None and (not isinstance(value, types) or (among and value not in among)):
            raise ReadingError(f"{name} is {quoted(value)}, but it must be {rule}.", name)
