"""HTML tables. All text is escaped, and their size is bounded."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Integral, Real
from typing import Any

from mmpp_core.errors import ConvergenceError
from mmpp_core.formats import number

MOST_ROWS = 12
_LONGEST_TEXT = 400
_LEFT = ' style="text-align:left"'


def table(
    title: str, columns: Mapping[str, Any], *, most_rows: int = MOST_ROWS, notes: Sequence[str] = ()
) -> str:
    """Columns of one length, of which the first names the rows. Long ones lose their middle."""
    n, half = len(next(iter(columns.values()))), most_rows // 2

    def rows(places: range) -> list[str]:
        return [_row([column[k] for column in columns.values()]) for k in places]

    if n <= most_rows:
        body = rows(range(n))
    else:
        gap = f'<tr><td colspan="{len(columns)}"{_LEFT}>… {n - 2 * half:,} more …</td></tr>'
        body = [*rows(range(half)), gap, *rows(range(n - half, n))]
    head = "".join(f'<th scope="col">{_text(heading)}</th>' for heading in columns)
    return _framed(title, f"<thead><tr>{head}</tr></thead>", body, notes)


def facts(title: str, values: Mapping[str, object], *, notes: Sequence[str] = ()) -> str:
    """Names beside their values, and then sentences.

    A value may be a function that gives it. If that does not converge, its row says so.
    """
    rows = [_row([name, value]) for name, value in values.items()]
    return _framed(title, "", rows, notes)


def _framed(title: str, head: str, rows: Iterable[str], notes: Sequence[str]) -> str:
    style = "caption-side:top;text-align:left;font-weight:600;white-space:nowrap"
    caption = f'<caption style="{style}">{_text(title)}</caption>' if title else ""
    sentences = "".join(f"<p>{_text(note)}</p>" for note in notes[:MOST_ROWS])
    return f"<table>{caption}{head}<tbody>{''.join(rows)}</tbody></table>{sentences}"


def _row(values: Sequence[object]) -> str:
    name, *others = map(_text, values)
    cells = "".join(f"<td>{cell}</td>" for cell in others)
    return f'<tr><th scope="row"{_LEFT}>{name}</th>{cells}</tr>'


def _text(value: object) -> str:
    if callable(value):
        try:
            value = value()
        except ConvergenceError:
            value = "did not converge"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return number(float(value))
    text = str(value)
    clipped = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
    # A notebook typesets what stands between two dollar signs, unless a tag parts them.
    return escape(clipped).replace("$", "<span>$</span>")
