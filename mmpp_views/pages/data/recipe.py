"""The controls that override the reader's recipe, and the reader's messages in their words.

A control is named after the option that it sets, and its text is kept under that name.
"""

import re
from collections.abc import Mapping
from typing import Any

from mmpp_core.files import ReadingError, blaming_option, read_number
from mmpp_views.workspace.models import MAX_UNIT, label

GROUPS = {
    "The events": {
        "column": "Column",
        "kind": "It holds",
        "time_format": "Time format",
        "day_first": "Date order",
        "unit": "Time unit",
        "width": "Bin width",
        "absent": "A bin with no row",
        "stamp": "A time marks",
        "duration_column": "Column of durations",
    },
    "The rows": {
        "start": "From",
        "end": "To",
        "where_column": "Only rows where",
        "where_value": "Equals",
    },
    "Of every week": {"hours": "Hours", "weekdays": "Weekdays"},
    "The file": {
        "tool": "Read as",
        "encoding": "Encoding",
        "separator": "Separator",
        "decimal": "Decimal mark",
        "sheet": "Sheet",
    },
}
SERVICE_LABELS = {"service_column": "Column of service times", "service_sum": "Or a sum of columns"}
"""These stand under "The wait"."""
LABELS = {name: text for group in GROUPS.values() for name, text in group.items()} | SERVICE_LABELS
CHOICES = {
    "kind": {
        "times": "Timestamps",
        "gaps": "Gaps",
        "counts": "Counts per bin",
        "totals": "A running total",
    },
    "day_first": {"day": "Day first", "month": "Month first"},
    "decimal": {".": "Point", ",": "Comma"},
    "stamp": {"start": "A request's start", "end": "A request's end"},
    "absent": {"empty": "Was empty", "unobserved": "Was not measured"},
    "tool": {"none": "No known tool"},
    "separator": {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Space"}
    | {"none": "None: a log"}
    | {mark: mark for mark in ":~^!@&*/="},
}
COLUMNS = ("column", "where_column", "service_column", "duration_column")
LISTS = (*COLUMNS, *CHOICES)
FIELDS = tuple(name for name in LABELS if name not in LISTS)

_MOST_ANSWERS = 8
_OPTIONS = {name: name for name in LABELS} | {"where": "where_column"}
_NAME, _QUOTED = "|".join(_OPTIONS), r"""(?:'[^']*'|"[^"]*")"""
_CODE = "|".join(name for name in LABELS if "_" in name)
_VALUE = f"(?:{_QUOTED}|True|False)"
_MENTION = re.compile(
    rf"""(?<!\w){_QUOTED}  # the user's own text, which stays
    | \b(?P<given>{_NAME})=(?P<values>{_VALUE}(?:(?:,|\ or)\ (?:(?P=given)=)?{_VALUE})*)
    | \b(?P<bare>(?:{_CODE})\b | ^(?:{_NAME})(?=\ is\ ) | start(?=\ (?:to|and)\ end)
        | (?<=start\ to\ )end | (?<=start\ and\ )end | (?<=,\ and\ )width | (?<=no\ )width
        | (?:(?<=[Gg]ive\ )|(?<=with\ )|(?<=leave\ )|(?<=For\ ))(?:{_NAME})\b(?!=))""",
    re.VERBOSE,
)


def arguments(texts: Mapping[str, str]) -> dict[str, Any]:
    """The keywords of `reading_of`, from the texts of the controls."""
    given: dict[str, Any] = {name: texts[name] for name in LABELS if name in texts}
    if "width" in given:
        with blaming_option("width"):
            given["width"] = read_number(given["width"])
    if "unit" in given:
        with blaming_option("unit"):
            given["unit"] = label(given["unit"], MAX_UNIT)
    if "day_first" in given:
        given["day_first"] = given["day_first"] == "day"
    if given.keys() >= SERVICE_LABELS.keys():
        both = "Give service_column or service_sum, but not both."
        raise ReadingError(both, "service_sum")
    if "service_sum" in given:
        given["service_column"] = given.pop("service_sum")
    column, value = given.pop("where_column", None), given.pop("where_value", None)
    return given if None in (column, value) else given | {"where": {column: value}}


def text_of(value: object) -> str:
    """What a control holds for a value of its option."""
    if isinstance(value, bool):
        return "day" if value else "month"
    return f"{value:g}" if isinstance(value, float) else str(value)


def shown(name: str, text: str) -> str:
    """What a control shows while it holds `text`."""
    return CHOICES.get(name, {}).get(text, text)


def _values(mention: re.Match[str]) -> list[str]:
    spelled = re.findall(_VALUE, mention["values"] or "")
    return [each[1:-1] if each[0] in "'\"" else text_of(each == "True") for each in spelled]


def _control(mention: re.Match[str]) -> str | None:
    if mention.string.startswith("where one of", mention.start()):
        return "where_value"
    return _OPTIONS.get(mention["given"] or mention["bare"])


def reworded(message: str) -> str:
    """A message of the reader's, with controls in place of arguments.

    >>> reworded("The column 'with end' has no order. Give kind='times' or 'gaps'.")
    "The column 'with end' has no order. Give “It holds” as “Timestamps” or “Gaps”."
    """

    def words(mention: re.Match[str]) -> str:
        if not (name := _control(mention)):
            return mention[0]
        values = " or ".join(f"“{shown(name, text)}”" for text in _values(mention))
        return f"“{LABELS[name]}”" + f" as {values}" * bool(values)

    return _MENTION.sub(words, message)


def question(error: Exception) -> dict[str, Any]:
    """A refusal's "error" in the page's words, the "controls" that it names, and its "answers".

    An answer is a control and a text for it.
    """
    mentions = [(name, each) for each in _MENTION.finditer(str(error)) if (name := _control(each))]
    controls = [name for name, _ in mentions]
    answers = [(name, text) for name, each in mentions for text in _values(each)]
    words = reworded(str(error))
    if isinstance(error, ReadingError) and (name := _OPTIONS.get(error.option or "")):
        words += f" See “{LABELS[name]}”." * (name not in controls)
        controls = [name, *controls, *["where_value"] * (name == "where_column")]
        answers[:0] = [(name, text_of(value)) for value in error.choices[:_MOST_ANSWERS]]
    controls, answers = list(dict.fromkeys(controls)), list(dict.fromkeys(answers))
    return {"error": words, "controls": controls, "answers": answers}
