"""A chain as rows of a table, and the names of the sets that its states stand for."""

from collections.abc import Sequence

import numpy as np

import mmpp_core as mc
from mmpp_core.formats import per
from mmpp_core.reduction import Origin
from mmpp_views.figures import words
from mmpp_views.figures.plots import Column


def set_name(state_set: mc.StateSet, *, most_runs: int | None = 4) -> str:
    """A set in more runs than `most_runs` loses its middle ones.

    >>> set_name(mc.StateSet.of([0, 1, 2, 4, 6, 8, 9]), most_runs=3)
    '0–2+…+8–9'
    """
    runs = state_set.label.replace("-", "–").split("+")
    if most_runs and len(runs) > most_runs:
        runs = [*runs[: most_runs - 2], "…", runs[-1]]
    return "+".join(runs)


def origin_words(origin: Origin, *, most_runs: int | None = None) -> list[str]:
    """The states that it stands for, and then "high" or "low" if it is one of a pair.

    A word comes first, so that no spreadsheet reads a range as a date.
    """
    many = origin.state_set.first != origin.state_set.last
    states = f"state{'s' * many} {set_name(origin.state_set, most_runs=most_runs)}"
    return [states, origin.role] if origin.role in ("high", "low") else [states]


def state_columns(process: mc.MMPP, origins: Sequence[Origin] = ()) -> list[Column]:
    """A row a state, with what it stands for if there are `origins`."""
    names = [", ".join(origin_words(origin)) for origin in origins]
    return [
        ("State", range(process.n_states)),
        *([("Stands for", names)] if names else []),
        (words.PROBABILITY, process.stationary),
        (f"{words.ARRIVAL_RATE} ({per(process.unit)})", process.rates),
    ]


def chain_columns(process: mc.MAP, origins: Sequence[Origin] = ()) -> list[Column]:
    """With the moves too: a birth-death chain's two rates, an MMPP's generator, or D0 and D1."""
    if not isinstance(process, mc.MMPP):
        return [
            ("State", range(process.n_states)),
            (words.PROBABILITY, process.stationary),
            *((f"D0 to {j}", rates) for j, rates in enumerate(process.d0.T)),
            *((f"D1 to {j}", rates) for j, rates in enumerate(process.d1.T)),
        ]
    columns, unit = state_columns(process, origins), per(process.unit)
    if isinstance(process, mc.BirthDeathMMPP):
        return [
            *columns,
            (f"Birth rate ({unit})", np.append(process.birth, np.nan)),
            (f"Death rate ({unit})", np.append(np.nan, process.death)),
        ]
    return columns + [(f"To {j}", rates) for j, rates in enumerate(process.generator.T)]
