"""Why a small model may mislead, whatever its reported errors.

Each warning ends with its remedy, which a page or a command puts in its own words with `reworded`.
"""

import math
from collections.abc import Iterable

import numpy as np

from mmpp_core.descriptors import count_spectrum, curve_grid
from mmpp_core.formats import duration
from mmpp_core.models import BirthDeathMMPP, Stream, classes_of
from mmpp_core.reduction.verdicts import SIMULATE_MORE

_GIVE_SERVICE = "Give a service time, so that the queue is matched too."
_WIDEN_LOADS = "Reduce it again, with loads that include this one."
CURVES_ALONE = (
    "Only the curves were matched. They can agree closely while the waits are wrong many times "
    f"over, because the curves barely show rare overloads. {_GIVE_SERVICE}"
)
_PEAK = 1.1
"""A peak of the count spectrum is this many times the troughs on both sides of it."""
_FOLLOWED = 0.01
"""A model whose dispersion is this close has followed any cycle."""


def reworded(
    warnings: Iterable[str], *, service: str, loads: str, run: str = SIMULATE_MORE
) -> list[str]:
    """The warnings, with these remedies for no service, a load out of range and a short run."""
    return [
        text.replace(_GIVE_SERVICE, service)
        .replace(_WIDEN_LOADS, loads)
        .replace(SIMULATE_MORE, run)
        for text in warnings
    ]


def load_warnings(load: float, loads: tuple[float, float]) -> tuple[str, ...]:
    """A warning if a model that was tuned for `loads` is used at a `load` outside them."""
    low, high = loads
    if low - 1e-9 <= load <= high + 1e-9:
        return ()
    text = (
        f"The load is {load:.6g}, outside the loads from {low:.6g} to {high:.6g} for which the "
        f"model was tuned, so its errors there may be far larger. {_WIDEN_LOADS}"
    )
    return (text,)


def is_load_warning(text: str) -> bool:
    """Whether `load_warnings` gave this text."""
    return text.endswith(_WIDEN_LOADS)


def cycle_warnings(original: Stream, dispersion_error: float) -> tuple[str, ...]:
    """A warning if the original has a cycle, and a small model missed its dispersion.

    A cycle is a peak in the count spectrum. That of a reversible MMPP only falls, and a chain of k
    states keeps time no better than an Erlang distribution of k phases.
    """
    acyclic = all(isinstance(each, BirthDeathMMPP) for each in classes_of(original))
    if acyclic or dispersion_error <= _FOLLOWED:
        return ()
    times = curve_grid(original).times
    periods = np.geomspace(times[0], math.tau * times[-1], 2 * len(times))
    spectrum = count_spectrum(original, 1 / periods)
    before, after = np.minimum.accumulate(spectrum), np.minimum.accumulate(spectrum[::-1])[::-1]
    heights = spectrum / np.maximum(before, after)
    if not heights.max() > _PEAK:
        return ()
    period = duration(float(f"{periods[heights.argmax()]:.2g}"), original.unit)
    text = (
        f"The arrivals follow a regular cycle, with a period near {period}, and no small model can "
        "keep time so well. Rely on this one only as far as its errors allow, or use the original."
    )
    return (text,)
