"""Logs as tables: by a known tool's pattern, by their list of fields, or by finding the time."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmpp_core.checks import quoted
from mmpp_core.files.cells import SAMPLE, SPACES, rows_of
from mmpp_core.files.stamps import MONTH, ZONE, is_value
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT, Table, check_width, frame_table, matches
from mmpp_core.files.traces.tools import ANY_LOG, TOOLS, W3C, Tool

_CLOCK = r"\d\d?:\d\d:\d\d(?:\.\d+|:\d{3}\b|,\d+\b)?"
_STAMPS = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:[Tt_]| +){_CLOCK}{ZONE}",
    rf"\d\d?[-/. ](?:\d\d?|{MONTH}[a-z]*)[-/. ]\d{{2,4}}(?::|,? +){_CLOCK}{ZONE}",
    rf"{MONTH}[a-z]* +\d\d?,? \d{{4}},? {_CLOCK}{ZONE}",
    rf"{MONTH} +\d\d? {_CLOCK}(?: [A-Z]{{3,4}})? (?:19|20)\d\d\b",
    rf"(?:{MONTH} +\d\d?|\d\d? {MONTH}) {_CLOCK}{ZONE}",
    rf"(?:19|20)\d{{6}}[T_ -]?\d\d:?\d\d:?\d\d(?:[.:]\d+)?{ZONE}",
    rf"\d\d[-/.]\d\d +{_CLOCK}",
    rf"\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d{ZONE}",
    r"\d{6} \d{6}\b",
    rf"{_CLOCK}{ZONE}",
    r"[12]\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?\b",
)
"""The spellings of a time among other text, with the fullest first."""
_CODES = {"Y": r"\d{4}", "f": r"\d+", "z": r"(?:Z|[-+][\d:]+)", "j": r"\d{3}", "%": "%"}
_CODES |= dict.fromkeys("aAbBpZ", "[A-Za-z]+") | dict.fromkeys("ymdHIMS", r" ?\d\d?")
_LEVEL = r"(?i)\[?(trace|debug|info|notice|warn|warning|error|critical|fatal)\]?"
_MAX_LISTS = 50


def lines_of(text: str) -> pd.Series:
    """The lines of `text` that are not blank, labelled by their numbers."""
    split = pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()
    lines = pd.Series(split, index=pd.RangeIndex(1, len(split) + 1), dtype=TEXT).str.strip(" ")
    return lines[lines != ""]


def is_worded(head: list[str]) -> bool:
    """Whether the later of a file's first lines hold more than numbers and dates, as a log's do."""
    return bool(re.search(r"[^-+\d\s.,;:|/eETZ]", "".join(head[len(head) // 2 :])))


def known_log(text: str, head: str) -> Table | None:
    """The table in `text`, if the lines at its `head` are a known tool's."""
    if re.search(r"(?mi)^#fields[:\t]", head):
        return _listed_fields(lines_of(text))
    if not is_worded(head.split("\n")):
        return None
    lines = lines_of(head)
    lines = lines[~lines.str.startswith(("#", "-- "))]
    for tool in (tool for tool in TOOLS if tool.line):
        found = lines[matches(lines, tool.line)]
        # Gatling may start many users before its first request.
        started = tool.name.startswith("Gatling") and re.match(r"(ASSERTION\t.*\n)*RUN\t", head)
        if not started and (3 * len(found) < len(lines) or not len(found)):
            continue
        found = found.str.extract(tool.line)
        # A first line with no time in it is a table's header, and a level is not a host.
        if "host" in found and (
            not re.search(r"\d:\d\d", lines.iloc[0]) or found["host"].str.fullmatch(_LEVEL).any()
        ):
            continue
        if all((found[name] != "").any() for name in tool.columns):
            return _by_pattern(lines_of(text), tool)
    return None


def any_log(text: str, head: str, mark: str | None, time_format: str | None) -> Table | None:
    """Each line with a time is an event, unless `mark` makes a table with that time in a cell."""
    lines = lines_of(head)
    stamps = _STAMPS
    if time_format and "%" in time_format:
        spelled = re.sub("%(.)", lambda code: _CODES.get(code[1], ""), re.escape(time_format))
        stamps = (spelled.replace("\\ ", " +"), *stamps)  # type: ignore[assignment]
    counts = [matches(lines, rf"(?:^|[^\d.:]){stamp}").sum() for stamp in stamps]
    if not max(counts) or (mark and 10 * max(counts) < len(lines)):
        return None
    stamp = next(stamp for stamp, n in zip(stamps, counts, strict=True) if 2 * n > max(counts))
    stamped = lines[matches(lines, stamp)]
    fractions = matches(stamped, r"\d:\d\d:\d\d,\d{3,9}[ \]|\t]").all()
    if not fractions:
        stamp = stamp.replace(r"|,\d+\b", "")
    if mark and _is_table(lines.tolist(), stamped.tolist(), stamp, mark, fractions=fractions):
        return None
    line = rf"^(?P<prefix>|.*?[^\d.:]|.*?[^\d]:)(?P<time>{stamp})\]?\s*(?P<message>.*)"
    quick = rf"(?:^|[^\d.:]|[^\d]:)(?P<time>{stamp})"
    return _by_pattern(lines_of(text), replace(ANY_LOG, line=line), quick)


def _is_table(
    lines: list[str], stamped: list[str], stamp: str, mark: str, *, fractions: bool
) -> bool:
    rows = [cells for _, cells in rows_of(stamped, mark, strict=False)]
    widths = [len(cells) for cells in rows] or [0]
    even = widths.count(width := max(widths, key=widths.count)) / len(widths)
    above = lines[: lines.index(stamped[0])]
    headers = [cells for _, cells in rows_of(above, mark, strict=False)]
    if mark != SPACES and any(len(cells) >= width for cells in headers) and even > 0.5:
        return True
    if mark == "," and fractions:
        return False
    # Another column may hold the day, and a file with a header may hold its own times of day.
    whole = [any(re.search(stamp, cell) and is_value(cell) for cell in cells) for cells in rows]
    timed = 2 * sum(whole) > len(rows) or all(is_value(cell) for cell in rows[-1])
    levelled = not headers and any(re.fullmatch(_LEVEL, cell.strip()) for cell in rows[-1])
    return (
        timed
        and not (levelled and len(stamped) < len(lines))
        and even >= (1 if mark == SPACES else 0.75)
    )


def _by_pattern(lines: pd.Series, tool: Tool, quick: str = "") -> Table:
    """`quick` finds the time alone, where that is quicker than matching the whole line."""
    if matches(lines.iloc[:SAMPLE], "[\x1b\xa0]").any():
        lines = lines.str.replace(r"\x1b\[[\d;]*m", "", regex=True).str.replace("\xa0", " ")
    fits = matches(lines, quick or tool.line) & ~matches(lines, "^#")
    others = lines[~fits]
    if tool.damaged and len(
        bad := others[matches(others, tool.damaged) & ~matches(others, "^(#|-- )")]
    ):
        raise ReadingError(
            f"Line {bad.index[0]:,}, {quoted(bad.iloc[0])}, is not in the format of the other "
            "lines. Mend or remove it."
        )
    lines = lines[fits] if len(others) else lines
    table = frame_table(lines.iloc[:SAMPLE].str.extract(tool.line))
    groups = list(table.names)

    def load(wanted: list[int]) -> pd.DataFrame:
        names = "|".join(groups[j] for j in wanted)
        pattern = re.sub(rf"\(\?P<(?!(?:{names})>)\w+>", "(?:", tool.line)
        found = lines.str.extract(quick if quick and names == "time" else pattern)
        return found.rename(columns=groups.index)

    table.load, table.tool = load, tool
    if len(others):
        reason = "have no time" if quick or "host" in groups else "are not requests"
        table.left_out[f"lines that {reason}, from line {others.index[0]:,}"] = len(others)
    if "host" in groups and lines.str.contains("message repeated ", regex=False).any():
        table.notes.append("A line that says 'message repeated' counts as one event.")
    return table


def _listed_fields(lines: pd.Series) -> Table:
    """A W3C or Zeek log. Its fields may change, and its day may stand only in a #Date line."""
    remarks, data = lines[(hashed := lines.str.startswith("#"))], lines[~hashed]

    def latest(pattern: str) -> pd.Series:
        return remarks.str.extract(pattern)["x"].dropna().reindex(data.index, method="ffill")

    fields = latest(r"(?i)^#fields[:\t]\s*(?P<x>.*\S)")
    if len(lists := fields.dropna().unique().tolist()) > _MAX_LISTS or not lists:
        raise ReadingError(f"The log needs data under 1 to {_MAX_LISTS} lists of fields. Split it.")
    names = list(dict.fromkeys(" ".join(lists).split()))
    check_width(len(names))
    gap = "\t" if "\t" in data.iloc[0] else " +"
    cell = "[^\t]*" if gap == "\t" else r'(?:"[^"]*"|\S+)'
    days = latest(r"^#(?:Start-)?Date:\s*(?P<x>[\w/-]+)")
    dated = "date" not in names and "time" in names and days.notna().all()
    names += ["date"] * bool(dated)

    def column(name: str, rows: slice) -> pd.Series:
        if dated and name == "date":
            return _running_days(days.iloc[rows], column("time", rows))
        found = pd.Series("", index=data.index[rows], dtype=TEXT)
        for listing in (listing for listing in lists if name in listing.split()):
            pattern = f"^(?:{cell}{gap}){{{listing.split().index(name)}}}(?P<x>{cell})"
            cells = data.iloc[rows].str.extract(pattern)["x"].str.strip('"')
            found = found.mask((fields.iloc[rows] == listing).fillna(False), cells)
        return found.fillna("")

    def frame(rows: slice) -> Callable[[list[int]], pd.DataFrame]:
        return lambda wanted: pd.DataFrame({j: column(names[j], rows) for j in wanted})

    table = frame_table(frame(slice(SAMPLE))([*range(len(names))]).set_axis(names, axis=1))
    table.load = frame(slice(None))
    if "time" in names:
        table.tool = W3C
    if {"time", "time-taken"} <= {*names}:
        # The standard has seconds with decimals, and IIS whole milliseconds.
        unit = "s" if "." in "".join(table.cells(names.index("time-taken"))) else "ms"
        options = {**W3C.options, "duration_column": "time-taken"}
        table.tool = replace(W3C, options=options, units={"time-taken": unit})
    return table


def _running_days(days: pd.Series, times: pd.Series) -> pd.Series:
    """The day of the last #Date line, and one more for each midnight since."""
    hours = pd.to_numeric(times.str.slice(0, 2).astype(object), errors="coerce")
    runs = (days != days.shift()).fillna(True).to_numpy(bool).cumsum()
    passed = (hours.groupby(runs).diff() < -12).groupby(runs).cumsum()
    start = pd.to_datetime(days.astype(object), format="mixed", errors="coerce")
    return (start + pd.to_timedelta(passed, unit="D")).astype(str).astype(TEXT)
