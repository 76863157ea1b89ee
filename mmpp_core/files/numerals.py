"""Numbers as people write them: 1e-3, 1/20.53, 0,5 and 1,234.5."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError

AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose one mark could start the decimals or group the thousands."""

_MISSING = {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "nat", "none", "null", "\\n"}
_LONGEST = 80
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,4})?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "—": "-", "’": "'", "⁄": "/"})
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u202a-\u202e\u2060]")


def tidy(text: str) -> str:
    """`text` with plain dashes and spaces, and without what cannot be seen."""
    if text.isascii():
        return text.strip()
    # Superscripts and ½ stay as they are: folded, 10² would be 102.
    folded = (
        char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
        for char in _INVISIBLE.sub("", text)
    )
    return "".join(folded).translate(_SPELLINGS).strip()


class Notation:
    """What a comma and a point mean, judged from all the numbers that were written together.

    1,234 is read only where the other numbers settle it, and so is 1.234 among decimal commas.

    >>> Notation(["0,5", "1,234"]).read("1,234"), Notation(["9,000.5", "1,234"]).read("1,234")
    (1.234, 1234.0)
    """

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        for part in (part for text in texts for part in _parts(text)):
            if AMBIGUOUS.fullmatch(part):
                continue
            if grouped := _GROUPED.fullmatch(part):
                self._grouping.add(grouped[1])
                part = part.replace(grouped[1], "")  # noqa: PLW2901
            if _PLAIN.fullmatch(part.replace(",", ".")):
                self._decimal.update(set(part) & set(".,"))

    def read(self, text: str) -> float:
        """A number, or one number over another."""
        numbers = [float(part) for part in self.plain(text).split("/")]
        if numbers[1:] == [0]:
            raise InputError(f"{quoted(text)} divides by 0. Give a finite number.")
        value = numbers[0] / numbers[1] if numbers[1:] else numbers[0]
        if not math.isfinite(value) or (value == 0 and Decimal(self.plain(text).split("/")[0])):
            raise InputError(f"{quoted(text)} is out of a float's range. Use another time unit.")
        return value + 0.0

    def plain(self, text: str) -> str:
        """The same number with a decimal point, and no marks between thousands."""
        if not is_numeral(text):
            raise InputError(
                f"{quoted(text.strip())} is not a number. Write it like 0.25, 1e-3 or 1/20.53."
            )
        return "/".join(map(self._plain_part, _parts(text)))

    def _plain_part(self, part: str) -> str:
        if not AMBIGUOUS.fullmatch(part):
            return _unmarked(part)
        mark, other = ".," if "." in part else ",."
        whole, fraction = part.replace(mark, ""), part.replace(mark, ".")
        if mark in self._grouping:
            if mark not in self._decimal:
                return whole
        elif self._decimal == {mark} or (mark == "." and self._decimal != {other}):
            return fraction
        raise InputError(
            f"{quoted(part)} could be {whole} or {fraction}. Write {whole} or {fraction}0."
        )


def is_numeral(text: str) -> bool:
    """Whether `text` is a number in some notation."""
    if len(text) <= _LONGEST and _PLAIN.fullmatch(text):
        return True
    parts = _parts(text)
    return 0 < len(parts) <= 2 and all(_PLAIN.fullmatch(_unmarked(part)) for part in parts)


def is_missing(text: str) -> bool:
    """Whether `text` is one of the ways to write that there is no value."""
    return tidy(text).lower() in _MISSING


def read_number(text: str, *, whole: bool = False) -> float:
    """A number that stands alone. Nobody writes 2 as 2,000, nor a `whole` number as 2,500.

    >>> read_number("1/8"), read_number("1e-3"), read_number("0,5")
    (0.125, 0.001, 0.5)
    >>> read_number("2,000"), read_number("2,500", whole=True)
    (2000.0, 2500.0)
    """
    parts = [part for part in _parts(text) if AMBIGUOUS.fullmatch(part) and "," in part]
    if parts and all(whole or part.endswith("000") for part in parts):
        return Notation([text, "1,000,000"]).read(text)
    return Notation([text]).read(text)


def all_digits(value: float) -> str:
    """The shortest decimal that is exactly `value`, which any language reads."""
    return repr(float(value)).removesuffix(".0")


def write_number(value: float) -> str:
    """Short text that `read_number` turns into exactly `value`.

    >>> write_number(3.0), write_number(1 / 20.53)
    ('3', '1/20.53')
    """
    text = all_digits(value)
    if len(text) > 12:
        divisor = f"{1 / float(value):.7g}"
        if float(divisor) and 1 / float(divisor) == value:
            return f"1/{divisor}"
    return text


def _parts(text: str) -> list[str]:
    text = tidy(text)
    return [part.strip() for part in text.split("/")] if len(text) <= _LONGEST else []


def _unmarked(part: str) -> str:
    grouped = _GROUPED.fullmatch(part)
    return (part.replace(grouped[1], "") if grouped else part).replace(",", ".")
