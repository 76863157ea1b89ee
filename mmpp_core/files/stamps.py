"""How dates and times of day are spelled: each spelling as a format for `strptime`."""

import re
from functools import lru_cache

from mmpp_core.files.numerals import is_numeral, tidy

MONTHS = (  # noqa: SIM905
    "january february march april may june july august september october november december"
).split()
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_ZONES |= {"EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4}
_ZONES |= {"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}

# These patterns also run in Arrow, whose regular expressions cannot look ahead or behind.
MONTH = f"(?:{'|'.join(month[:3].capitalize() for month in MONTHS)})"
ZONE = rf"(?: ?[AP]M\b)?(?:[Zz]\b| ?[-+]\d\d:?\d\d\b|[-+]\d\d\b| (?:{'|'.join(_ZONES)})\b)?"
_TIME = rf" +\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?{ZONE}"
_YEAR = r"(?: (?:19|20)\d\d\b)"
NAMED_STAMP = rf"{MONTH} +\d\d?(?:,?{_YEAR}{_TIME}|{_TIME}{_YEAR}?)"
"""As syslog writes it, Mar  3 12:00:01, or with a year."""
ISO_STAMP = r"\d{4}-\d\d-\d\dT[\d:.,]+(?:Z|[-+][\d:]+)?"
STAMP = rf"(?:\d{{1,4}}[-/.]\w{{1,3}}[-/.]\d{{1,4}}{_TIME}|{NAMED_STAMP})(?: +[ap]\.?m\.?)?"
"""A date and a time with a space between them, which are one cell all the same."""
QUOTED = r'(?:"[^"]*")+'
WORD = re.compile(rf"{QUOTED}|{STAMP}(?!\S)|\S+(?: [(\[][^\s\d]*[)\]](?!\S))?")
"""A cell between spaces. A heading's unit in brackets belongs to it."""
SPAN = (
    r"(\d:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?) ?(?:[-–]|to) ?(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)$"
)
"""The two ends of 09:00-09:15. A time with an offset from UTC may look the same."""

_RESPELLINGS = {
    r"([\dZ])\[[\w/+-]+\]$|^[\[']+|[\]']+$": r"\1",  # Java names the zone in brackets,
    r"([-+]\d{4}) (?:[A-Z]{3,5}|\([\w ]{3,60}\))$": r"\1",  # and so do Go and JavaScript.
    r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]*|(\d)(?:st|nd|rd|th)\b| (?:at|of)\b": r"\1",
    r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[T_ -]?([0-2]\d):?([0-5]\d):?([0-5]\d)"
    r"((?:\d{3}){0,2}(?:\D|$))": r"\1-\2-\3 \4:\5:\6\7",
    r"(:\d\d:\d\d),(\d)": r"\1.\2",
    r"((?:^|\D)\d\d?:\d\d:\d\d)(?::(\d{3}\b)|(\d{3}))": r"\1.\2\3",
    r"(\.\d{9})\d+": r"\1",
    r"(\d)t(\d\d:)": r"\1T\2",
    r"(\d)(?:z| Z)$": r"\1Z",
    r"(?i)(\d) *([ap])\.?m\.?": r"\1 \2M",
    r"(?i)\b(sep)t\b|(?:UTC|GMT) ?([-+]\d)": r"\1\2",
    r"(:\d\d(?:\.\d+)?(?: [AaPp]M)? ?[-+])(\d(?::\d\d)?)$": r"\g<1>0\2",
    r"(:\d\d(?:\.\d+)?(?: [AaPp]M)? ?[-+]\d\d)$": r"\g<1>00",
} | {rf"([\dM]) ?{zone}\b": rf"\1{east:+03}00" for zone, east in _ZONES.items() if zone != "Z"}
_CLOCK = re.compile(
    r"(?:^|(?<=[ T_])|(?<=/\d{4}:))(?P<hour>\d{1,3}):[0-5]\d(?P<second>:(?:[0-5]\d|60))?"
    r"(?P<part>(?<=:\d\d:\d\d)\.\d+)?(?P<half> [AaPp]M)?(?P<name> ?(?!Z)[A-Z]{3,4})?"
    rf"(?:(?P<gap> ?)(?:Z|[-+]\d\d:?\d\d))?(?P<year>{_YEAR})?$",
    re.ASCII,
)
_GAP = r"[^#\w;|\t]*"
_NAMED = f"(b{_GAP}##?(?!#){_GAP}|##?{_GAP}b{_GAP})"
_DAYS = {
    r"####([-/.])##?\1##?": "Ymd",
    r"##?([-/.])##?\1####": "mdY",
    r"##?([-/.])##?\1##": "mdy",
    f"####{_GAP}b{_GAP}##?": "Yd",
    f"{_NAMED}####": "dY",
    f"{_NAMED}##": "dy",
}
"""The order of the numbers in each shape of a date, where # is a digit and b a month's name."""
_YEARLESS = {f"b{_GAP}##?|##?{_GAP}b": "d", r"##[-/.]##": "md"}


def respelling(text: str) -> tuple[str, list[tuple[str, str]]]:
    """A date-time as `strptime` can read it, and the substitutions that make it so, for Arrow.

    >>> respelling("[Tue, 12th March 2024 10:00:01,5 CET]")[0]
    '12 March 2024 10:00:01.5+0100'
    """
    text, used = tidy(text)[:100], []
    for pattern, plain in _RESPELLINGS.items():
        if (changed := re.sub(pattern, plain, text)) != text:
            text = changed
            used.append((pattern, plain.replace(r"\g<1>", r"\1")))
    return text, used


@lru_cache(4096)
def format_of(text: str) -> str | None:
    """The format of a date, time of day or both, once respelled. An unclear month comes first.

    >>> format_of("12 March 2024 10:00:01.5+0100"), format_of("1/2/24"), format_of("1.5")
    ('%d %B %Y %H:%M:%S.%f%z', '%m/%d/%y', None)
    """
    day, clock = (text := respelling(text)[0]), ""
    if found := _CLOCK.search(text):
        day, hour = text[: found.start()], int(found["hour"])
        if hour > (12 if found["half"] else 24) and (day or not found["second"]):
            return None
        clock = "%I:%M" if found["half"] else "%H:%M"
        for group, code in {"second": ":%S", "part": ".%f", "half": " %p"}.items():
            clock += code * bool(found[group])
        clock += (found["name"] or "") + ("" if found["gap"] is None else found["gap"] + "%z")
        if not day:
            return None if found["year"] else clock
        clock += " %Y" * bool(found["year"])
    bare = re.sub(r"(?<![A-Z])T$|(?:_|[^\w;|\t])+$", "", day)
    word = re.search(r"[^\W\d]+", bare)
    name = word[0].lower() if word else ""
    if "?" in day or "%" in day or (word and name not in MONTHS + [m[:3] for m in MONTHS]):
        return None
    shape = re.sub("[0-9]", "#", bare.replace(word[0], "b") if word else bare)
    # Without a time, Mar-24 is as likely to be a month of 2024.
    shapes = _YEARLESS if "%Y" in clock else _DAYS | _YEARLESS if clock else _DAYS
    order = next((order for rule, order in shapes.items() if re.fullmatch(rule, shape)), None)
    if order is None:
        return None
    codes, month = iter(order), "%b" if len(name) == 3 else "%B"
    coded = re.sub("#+|b", lambda part: month if part[0] == "b" else f"%{next(codes)}", shape)
    return coded + day[len(bare) :] + clock


def is_date(text: str) -> bool:
    """Whether `text` is spelled as a date, a time of day, or both."""
    if not 4 <= len(text) <= 100 or re.fullmatch(r"\D*|-?\d{0,13}(\.\d*)?", text):
        return False
    return format_of(text) is not None


def is_number(cell: str) -> bool:
    """Whether `cell` is a number in some notation."""
    return "/" not in cell and is_numeral(cell)


def is_value(cell: str) -> bool:
    """Whether `cell` is a number, a date or a span of time."""
    return is_number(cell) or is_date(cell) or is_date(re.sub(SPAN, r"\1", cell[:100]))
