"""The form for a phase-type renewal process: its text into a model."""

from collections.abc import Mapping

import mmpp_core as mc
from mmpp_core.checks import positive_number
from mmpp_core.files import Notation, read_number
from mmpp_views.components.rows import split_rows
from mmpp_views.figures.wording import on_page
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT, Model, label

MOMENTS, MATRIX = "moments", "matrix"
WAYS = {MOMENTS: "By moments", MATRIX: "By initial vector and generator"}
FIELDS = ("title", "unit", "mean", "scv", "third", "matrix")
_EXTREME = 1e30


def read_renewal(way: str, texts: Mapping[str, str | None]) -> tuple[Model | None, dict[str, str]]:
    """The model, or else a message for the first field that is at fault."""
    given = {name: (texts[name] or "").strip() for name in FIELDS}
    field = "title"
    try:
        title = label(given[field], MAX_TITLE) or "Renewal process"
        unit = label(given[field := "unit"], MAX_UNIT)
        if way == MATRIX:
            gap = _phase_type(given[field := "matrix"])
        else:
            mean = _number(given[field := "mean"])
            second = (1 + _number(given[field := "scv"])) * mean**2
            gap = mc.PhaseType.from_moments([mean, second])
            if given["third"]:
                third = positive_number(read_number(given[field := "third"]), "It")
                gap = mc.PhaseType.from_moments([mean, second, third])
        return Model(title, mc.renewal(gap, unit=unit)), {}
    except mc.InputError as error:
        return None, {field: on_page(error)}


def _phase_type(text: str) -> mc.PhaseType:
    rows = split_rows(text)
    if len(rows) < 2:
        raise mc.InputError("Give the initial vector and then each row, as in: 1 0; -2 2; 0 -2")
    read = Notation(word for row in rows for word in row).read
    initial, *generator = ([read(word) for word in row] for row in rows)
    return mc.PhaseType(initial, generator)


def _number(text: str) -> float:
    if not text:
        raise mc.InputError("Give a number above 0.")
    value = positive_number(read_number(text), "It")
    if not 1 / _EXTREME <= value <= _EXTREME:
        raise mc.InputError(
            f"It is {value:g}, but it must be from {1 / _EXTREME:g} to {_EXTREME:g}."
        )
    return value
