"""A queue's measures as text, the same in every subcommand."""

import math

from mmpp_core.formats import duration, number, rate

UNKNOWN = "n/a"
DOUBT_NOTE = "? marks a figure from a run that cannot be trusted, so it has no interval."
LENGTHEN = "--arrivals sets the length of the run."
_UNITLESS = ("load", "loss_probability", "wait_probability", "length_mean")


def measure_text(
    name: str, value: float | None, unit: str, *, simulated: bool = False, trusted: bool = True
) -> str:
    """The value of one of the `MEASURES` of `mmpp_core.queues`, with its unit if it has one.

    A run that meets no loss does not show that there is none. One that is not `trusted` is marked.
    """
    if value is None:
        return UNKNOWN
    if not trusted and name != "load":
        return f"{measure_text(name, value, unit)}?" if value else "unknown"
    if simulated and not value:
        return "none seen"
    if name == "decay_rate":
        return "none: waits are bounded" if math.isinf(value) else rate(value, unit)
    return number(value) if name in _UNITLESS else duration(value, unit)
