"""Logs as tables: by a known tool's pattern, by their list of fields, or by finding the time."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from statistics import mode

import pandas as pd

from mmpp_core.files.cells import SPACES, rows_of
from mmpp_core.files.stamps import MONTH, ZONE, is_value
from mmpp_core.files.traces.delimited import split_rows
from mmpp_core.files.traces.names import role_of
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT, Table, check_width, extracted, first_line, matches
from mmpp_core.files.traces.text import Text
from mmpp_core.files.traces.tools import ANY_LOG, LEVEL, TOOLS, W3C, Tool

_CLOCK = r"\d\d?:\d\d:\d\d(?:\.\d+|:\d{3}\b|,\d+\b)?"
_HALF = r"(?: +[ap]m(?:[\]\s]|$)|[AaPp][Mm]| *[AaPp]\.[Mm]\.)?"
"""In small letters, which may also start a name such as pm-web."""
_STAMPS = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:[Tt_]| +){_CLOCK}{_HALF}{ZONE}",
    rf"\d\d?[-/. ](?:\d\d?|{MONTH}[a-z]*)[-/. ]\d{{2,4}}(?::|,? +){_CLOCK}{_HALF}{ZONE}",
    rf"{MONTH}[a-z]* +\d\d?,? \d{{4}},? {_CLOCK}{_HALF}{ZONE}",
    rf"{MONTH} +\d\d? {_CLOCK}(?: [A-Z]{{3,4}})? (?:19|20)\d\d\b",
    rf"(?:{MONTH} +\d\d?|\d\d? {MONTH}) {_CLOCK}{_HALF}{ZONE}",
    rf"(?:19|20)\d{{6}}[T_ -]?\d\d:?\d\d:?\d\d(?:[.:]\d+)?{ZONE}",
    rf"\d\d[-/.]\d\d +{_CLOCK}",
    rf"\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d{ZONE}",
    r"\d{6} \d{6}\b",
    rf"{_CLOCK}{_HALF}{ZONE}",
    r"[12]\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?\b",
)
"""The spellings of a time among other text, with the fullest first."""
_CODES = {"Y": r"\d{4}", "f": r"\d+", "z": r"(?:Z|[-+][\d:]+)", "j": r"\d{3}", "%": "%"}
_CODES |= dict.fromkeys("aAbBpZ", "[A-Za-z]+") | dict.fromkeys("ymdHIMS", r" ?\d\d?")
_BEFORE_TIME = r"(?:^|[^\d.:]|[^\d]:)"
_AFTER_TIME = rf'(?:$|[\]|\t")]|[:,]? (?:[^-+A-Z]|[A-Z][^A-Z]|- |{LEVEL}))'
"""What can be neither more digits nor a zone."""
_MAX_LISTS, _MAX_LAYOUTS, _MAX_PREFIX = 50, 4, 200


def known_log(text: Text, head: list[str]) -> Table | None:
    """The table in `text`, if the lines at its `head` are a known tool's."""
    if re.search(r"(?mi)^#fields[:\t]", "\n".join(head)):
        return _listed_fields(pd.concat(text.series()))
    lines = [line for line in head if not line.startswith(("#", "-- "))]
    for tool in (tool for tool in TOOLS if tool.line and _is_worded(lines)):
        shown = matches(pd.Series(lines, dtype=TEXT), tool.sign or tool.line)
        if 3 * shown.sum() >= len(lines) and not re.search(tool.unless, "\n".join(lines)):
            return _by_pattern(text, head, tool)
    return None


def any_log(text: Text, head: list[str], mark: str, time_format: str) -> Table | None:
    """Each line with a time is an event, unless `mark` makes a table with that time in a cell."""
    if mark and not _is_worded(head):
        return None
    head = [line.replace("\xa0", " ") for line in head]
    lines, stamps = pd.Series(head, dtype=TEXT), list(_STAMPS)
    if "%" in time_format:
        spelled = re.sub("%(.)", lambda code: _CODES.get(code[1], ""), re.escape(time_format))
        stamps.insert(0, spelled.replace("\\ ", " +"))
    counts = [matches(lines, rf"(?:^|[^\d.:]){stamp}").sum() for stamp in stamps]
    if not max(counts) or (mark and 10 * max(counts) < len(lines)):
        return None
    stamp = next(stamp for stamp, n in zip(stamps, counts, strict=True) if 2 * n > max(counts))
    # Where times lead their lines, one that is further in is quoted, as in a stack trace.
    leading = matches(lines, rf"^(?:\S*[^\d.:\s])?{stamp}\S*\s+\S").sum()
    words = r"^(?:\S+\s+)??\S*?" if leading > 0.75 * matches(lines, stamp).sum() else ""
    before = words + _BEFORE_TIME
    stamped = lines[matches(lines, before + stamp)]
    if not (fractions := all(matches(stamped, r"\d:\d\d:\d\d,\d{3,9}[ \]|\t]"))):
        stamp = stamp.replace(r"|,\d+\b", "")
    if mark and _is_table(head, stamped.tolist(), stamp, mark, fractions=fractions):
        return None
    time = f"(?P<time>{stamp})"
    line = rf"(?P<prefix>{words or '^.*?'}{_BEFORE_TIME}){time}\]?\s*(?P<message>.*)"
    return _by_pattern(text, head, replace(ANY_LOG, line=line), before + time)


def _is_worded(head: list[str]) -> bool:
    """Whether the later of a file's first lines hold more than numbers and dates, as a log's do."""
    return bool(re.search(r"[^-+\d\s.,;:|/eETZ]", "".join(head[len(head) // 2 :])))


def _is_table(head: list[str], stamped: list[str], stamp: str, mark: str, fractions: bool) -> bool:
    rows = [cells for _, cells in rows_of(stamped, mark, strict=False)] or [[]]
    width = mode(map(len, rows))
    even = sum(len(cells) == width for cells in rows) / len(rows)
    headers = [cells for _, cells in rows_of(head[: head.index(stamped[0])], mark, strict=False)]
    fitting = [cells for cells in headers if len(cells) >= width]
    if mark == SPACES:  # A title may have as many words.
        fitting = [
            c for c in fitting if len(c) == max(map(len, rows)) and "times" in map(role_of, c)
        ]
    if fitting and even > 0.5:
        return True
    spilling = sum(len(cells) > width for cells in rows) > 0.05 * len(rows)
    if (mark == "," and fractions) or spilling or even < (1 if mark == SPACES else 0.75):
        return False
    # Another column may hold the day, and a file with a header may hold its own times of day.
    whole = [any(re.search(stamp, cell) and is_value(cell) for cell in cells) for cells in rows]
    timed = 2 * sum(whole) > len(rows) or all(is_value(cell) for cell in rows[-1])
    levelled = not headers and any(re.fullmatch(LEVEL, cell.strip()) for cell in rows[-1])
    return timed and not (levelled and len(stamped) < len(head))


def _by_pattern(text: Text, head: list[str], tool: Tool, stamp: str = "") -> Table:
    """The pattern of its `stamp` serves where only the time is wanted."""
    sample = extracted(pd.Series(head, dtype=TEXT), tool.line).dropna()
    layouts = Counter(map(_layout, sample["prefix"], sample["time"]) if stamp else ())
    reason = "have no time of their own" if "message" in sample else "are not requests"

    def read(wanted: Collection[str], left_out: Counter[str]) -> Iterator[pd.DataFrame]:
        quick, why = stamp and [*wanted] == ["time"], ""
        comments: list[bytes] = []
        for lines in text.series(comments):
            rows = _times(lines, layouts, stamp) if quick else extracted(lines, tool.line)
            other = rows.iloc[:, 0].isna()
            if len(others := lines[other]):
                bad = others[matches(others, tool.damaged) & ~matches(others, "^-- ")]
                if tool.damaged and len(bad):
                    problem = f"{first_line(bad)} is not in the format of the others."
                    raise ReadingError(f"{problem} Mend or remove it.")
                why = why or f"lines that {reason}, from line {others.index[0]:,}"
                left_out[why] += len(others)
            yield rows[~other]
        left_out["comments"] += len(comments)

    table = Table.of(read)
    table.tool = tool
    return table


def _times(lines: pd.Series, layouts: Counter[tuple[str, int, int]], stamp: str) -> pd.DataFrame:
    """The time on each line. One that has a common layout has it in that layout's place.

    To test a line against a layout takes a sixth as long as to search it for `stamp`.
    """
    parts = []
    for (layout, start, stop), _ in layouts.most_common(_MAX_LAYOUTS):
        if start < _MAX_PREFIX:
            fits = matches(lines, layout)
            parts.append(lines[fits].str.slice(start, stop).to_frame("time"))
            lines = lines[~fits]
    if len(lines) or not parts:
        parts.append(extracted(lines, stamp))
    return pd.concat(parts).sort_index()


def _layout(prefix: str, time: str) -> tuple[str, int, int]:
    """A pattern for lines that start alike, but for their digits and letters, and the time's place.

    The first digit of a year or an epoch stamp stays, since it tells that from other numbers.
    """
    before = re.sub("[0-9]", r"\\d", re.sub("[A-Za-z]", "[A-Za-z]", re.escape(prefix)))
    stamp = re.sub(r"(?!^\d{4})[0-9]", r"\\d", re.escape(time))
    return f"^{before}{stamp}{_AFTER_TIME}", len(prefix), len(prefix + time)


def _listed_fields(lines: pd.Series) -> Table:
    """A W3C or Zeek log. Its fields may change, and its day may stand only in a #Date line."""
    remarks, data = lines[(hashed := lines.str.startswith("#"))], lines[~hashed]

    def latest(pattern: str) -> pd.Series:
        return remarks.str.extract(pattern)["x"].dropna().reindex(data.index, method="ffill")

    fields, parts = latest(r"(?i)^#fields[:\t]\s*(?P<x>.*\S)").bfill(), []
    if not 0 < fields.nunique() <= _MAX_LISTS:
        raise ReadingError(f"The log needs data under 1 to {_MAX_LISTS} lists of fields. Split it.")
    for listing, rows in data.groupby(fields, sort=False):
        check_width(len(names := listing.split()))
        mark = "\t" if "\t" in rows.iloc[0] else SPACES
        cells = split_rows("\n".join(rows.tolist()), mark, len(names), rows.index)
        parts.append(pd.DataFrame({name: cells[j] for j, name in enumerate(names)}))
    frame, days = pd.concat(parts).sort_index(), latest(r"^#(?:Start-)?Date:\s*(?P<x>[\w/-]+)")
    if "date" not in frame and "time" in frame and days.notna().all():
        # The day is that of the last #Date line, and one more for each midnight since.
        hours = pd.to_numeric(frame["time"].str.slice(0, 2).astype(object), errors="coerce")
        runs = (days != days.shift()).fillna(True).to_numpy(bool).cumsum()
        passed = (hours.groupby(runs).diff() < -12).groupby(runs).cumsum()
        start = pd.to_datetime(days.astype(object), format="mixed", errors="coerce")
        frame["date"] = (start + pd.to_timedelta(passed, unit="D")).astype(str)
    table = Table(frame)
    if "time" in frame:  # The standard's durations are seconds with decimals, and IIS's whole ms.
        pointed = "time-taken" in frame and "." in "".join(table.cells["time-taken"])
        table.tool = replace(W3C, units={"time-taken": "s" if pointed else "ms"})
    return table
