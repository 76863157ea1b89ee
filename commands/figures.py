"""A queue's measures as text, the same in every subcommand."""

import math

from mmpp_core.formats import duration, number, rate

UNKNOWN = "n/a"
_UNITLESS = ("load", "loss_probability", "wait_probability", "length_mean")


def measure_text(name: str, value: float | None, unit: str) -> str:
    """The value of one of the `MEASURES` of `mmpp_core.queues`, with its unit if it has one."""
    if value is None:
        return UNKNOWN
    if name == "decay_rate":
        return "none: waits are bounded" if math.isinf(value) else rate(value, unit)
    return number(value) if name in _UNITLESS else duration(value, unit)
