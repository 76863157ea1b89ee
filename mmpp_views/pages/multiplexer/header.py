"""The model in the header as a source: its matrices, in the text that the form takes."""

from collections.abc import Iterable

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import quoted
from mmpp_core.models import per_second
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.case import MOST_SOURCE_STATES
from mmpp_views.workspace.scene import Scene


def _small_enough(scene: Scene) -> tuple[str, mc.MMPP]:
    """The model, or else a reduction of it, and what to call it."""
    if (states := scene.mmpp.n_states) <= MOST_SOURCE_STATES:
        return "The model in the header", scene.mmpp
    tuned = scene.fits.get(Role.TUNED)
    if tuned and tuned.n_states <= MOST_SOURCE_STATES:
        return "The header's tuned model", tuned
    if (aggregated := scene.aggregation.process).n_states <= MOST_SOURCE_STATES:
        return "The header's model, aggregated", aggregated
    raise mc.InputError(
        f"The model in the header has {states:,} states, and the limit for one source is "
        f"{MOST_SOURCE_STATES}. Reduce it to so few on the Aggregate page first."
    )


def _row(values: Iterable[float]) -> str:
    return " ".join(f"{value + 0.0:.12g}" for value in values)


def header_matrices(scene: Scene) -> str:
    """In 6 digits, which can be read and edited, with a diagonal that suits them."""
    name, process = _small_enough(scene)
    if process.unit and not per_second(process.unit):
        raise mc.InputError(
            f"The model's time unit is {quoted(process.unit)}, whose length is not known. Give it "
            "a unit such as ms or s under “Own model…”."
        )
    rounded = np.vectorize(lambda value: float(f"{value:.6g}"))
    moves = rounded(process.generator.clip(min=0))
    rows = ";\n  ".join(map(_row, moves - np.diag(moves.sum(axis=1))))
    unit = f"unit = '{process.unit or 'ms'}';"
    return f"% {name}\n{unit}\nQ = [{rows}];\nrates = [{_row(rounded(process.rates))}]"
