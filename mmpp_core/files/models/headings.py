"""Which column of a birth-death table a heading names."""

import re
from collections.abc import Sequence

from mmpp_core.files.numerals import is_numeral

_NAMES = {
    "state": "state i j k n index idx phase level no id #",
    "birth": "birth up upward forward b beta β",
    "death": "death down downward backward d mu μ delta δ",
    "rate": "rate arrival intensity poisson r",
    "lambda": "lambda lam λ",
}
_COLUMN_OF = {name: column for column, names in _NAMES.items() for name in names.split()}
_FILLERS = {"rate", "transition", "number", "of", "i", "j", "k", "n", "poisson"}
_UNIT = re.compile(r"(?:/ ?|(?<![a-z])per[ _])([^\W\d_]+)")


def columns_named(cells: Sequence[str]) -> list[str | None]:
    """For each cell "state", "birth", "death", "rate" or None.

    Lambda is the birth rate or the arrival rate, whichever the other headings leave open.

    >>> columns_named(["n", "λ", "μ", "Arrival rate (1/s)", "Notes"])
    ['state', 'birth', 'death', 'rate', None]
    """
    named = [_column(cell) for cell in cells]
    left_open = [column for column in ("birth", "rate") if column not in named]
    meaning = left_open[0] if len(left_open) == 1 else None
    return [meaning if column == "lambda" else column for column in named]


def unit_named(heading: str) -> str | None:
    """The time unit in a heading such as `birth (1/s)` or `rate per ms`."""
    found = _UNIT.search(heading.lower())
    return found[1] if found else None


def _column(heading: str) -> str | None:
    if len(heading) > 80 or is_numeral(heading):
        return None
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    text = _UNIT.sub(" ", re.sub(r"[(\[].*", "", text))
    words = [re.sub(r"(?<=..)s$", "", word) for word in re.findall(r"[^\W\d_]+", text)]
    words = [word.removesuffix("rate") or word for word in words] or [text.strip()]
    telling = [word for word in words if word not in _FILLERS] or words[:1]
    meanings = {_COLUMN_OF.get(word) for word in telling}
    if len(meanings) > 1:
        meanings.discard("lambda")
    return meanings.pop() if len(meanings) == 1 else None
