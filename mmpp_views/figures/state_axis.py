"""The axis along which the plot of arrival fractions lists a model's states."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.formats import number
from mmpp_core.reduction import state_levels, state_order
from mmpp_views.figures.theme import Look


@dataclass(frozen=True, eq=False)
class StateAxis:
    """Each array has an entry for each place on the axis."""

    by: str
    states: IntArray
    rates: FloatArray
    levels: IntArray | None
    """None for a birth-death model, which is always listed by index."""

    @classmethod
    def of(cls, process: mc.MMPP, by: str) -> "StateAxis":
        if isinstance(process, mc.BirthDeathMMPP):
            return cls("index", np.arange(process.n_states), process.rates, None)
        states = state_order(process, by)
        return cls(by, states, process.rates[states], state_levels(process)[states])

    @property
    def title(self) -> str:
        return "State" if self.by == "index" else self.by.capitalize()

    def meta(self) -> dict[str, Any]:
        """What the page needs to draw sets over the axis."""
        meta: dict[str, Any] = {"states": len(self.states), "general": self.levels is not None}
        return meta if self.by == "index" else meta | {"order": self.states.tolist()}

    def names(self) -> list[str]:
        levels = self.states if self.levels is None else self.levels
        return [
            f"State {state}, level {level}, rate {number(rate)}"
            for state, level, rate in zip(self.states, levels, self.rates, strict=True)
        ]

    def ticks(self, low: float, high: float, look: Look) -> dict[str, Any]:
        """Plotly's settings for the places from `low` to `high`. Equals share one label."""
        if self.by == "index" or self.levels is None:
            return {
                "ticks": "outside",
                "tickformat": ",d",
                "hoverformat": "d",
                "unifiedhovertitle": {"text": "State %{x}"},
                "dtick": 1 if high - low < 16 else None,
            }
        values = self.levels if self.by == "level" else self.rates
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        edges = np.clip(np.append(starts, len(values)) - 0.5, low, high)
        room = (high - low) / ((6 if look.narrow else 20) * (2 if self.by == "level" else 1))
        ticks: dict[float, str] = {}
        last = -math.inf
        for start, left, right in zip(starts, edges[:-1], edges[1:], strict=True):
            if left < right and (middle := float(left + right) / 2) - last >= room:
                value = values[start]
                ticks[middle] = str(value) if self.by == "level" else number(value, digits=3)
                last = middle
        borders = np.unique(edges).tolist()
        return {
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
            "tickangle": 0,
            "ticklabelstandoff": 3,
            "minor": {
                "tickvals": borders,
                "ticks": "outside",
                "ticklen": 8,
                "tickcolor": look.muted,
            }
            if self.by == "level"
            else {},
            "ticks": "" if self.by == "level" else "outside",
            "unifiedhovertitle": {"text": f"In order of {self.by}"},
        }
