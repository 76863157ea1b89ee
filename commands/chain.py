"""A MAP's states and transitions, as a table or as JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mmpp_core as mc
from mmpp_core.formats import number, per
from mmpp_views.figures import words

from .output import table

if TYPE_CHECKING:
    from rich.console import RenderableType


_RARE = 1e-6
"""A MAP's table leaves out a move whose share of its state's moves is below this."""


def chain_json(process: "mc.MAP") -> dict[str, Any]:
    """The arguments that build the process again, and its stationary probabilities."""
    if not isinstance(process, mc.MMPP):
        return {"d0": process.d0, "d1": process.d1, "stationary": process.stationary}
    if isinstance(process, mc.BirthDeathMMPP):
        moves = {"birth": process.birth, "death": process.death}
    else:
        moves = {"generator": process.generator}
    return {**moves, "rates": process.rates, "stationary": process.stationary}


def chain_table(title: str, process: "mc.MMPP", meanings: Sequence[str]) -> "RenderableType":
    """One row a state. `meanings` says what each stands for."""
    columns = {
        "State": [str(state) for state in range(process.n_states)],
        "Stands for": meanings,
        words.PROBABILITY: [number(share) for share in process.stationary],
        words.ARRIVAL_RATE: [number(rate) for rate in process.rates],
        **_transitions(process),
    }
    rows = zip(*columns.values(), strict=True)
    return table(f"{title} (rates {per(process.unit)})", list(columns), rows)


def model_table(title: str, process: "mc.MAP") -> "RenderableType":
    """One row a state, for a model whose states stand for no sets."""
    if isinstance(process, mc.MMPP):
        levels = [f"{number(level / process.mean_rate)} × mean" for level in process.rates]
        return chain_table(title, process, levels)
    rows = (
        [
            str(i),
            number(share),
            *(moves_text(d[i], -_RARE * process.d0[i, i]) for d in (process.d0, process.d1)),
        ]
        for i, share in enumerate(process.stationary)
    )
    headings = ["State", words.PROBABILITY, "Silent moves", "Moves with an arrival"]
    return table(f"{title} (rates {per(process.unit)})", headings, rows)


def _transitions(process: "mc.MMPP") -> dict[str, list[str]]:
    from mmpp_core.models import narrowest

    if isinstance(chain := narrowest(process), mc.BirthDeathMMPP):
        return {
            "Birth rate": [*map(number, chain.birth), ""],
            "Death rate": ["", *map(number, chain.death)],
        }
    return {"Moves": [moves_text(row) for row in process.generator]}


def moves_text(rates: Sequence[float], least: float = 0.0) -> str:
    """A line for each move that is faster than `least`. A column each would not fit a terminal."""
    return "\n".join(f"To {to}: {number(rate)}" for to, rate in enumerate(rates) if rate > least)
