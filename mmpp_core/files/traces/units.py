"""Units of time, where a file or the caller names them."""

from mmpp_core.checks import quoted
from mmpp_core.files.traces.names import unit_in
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.models.validation import per_second


def trace_unit(unit: str | None, *, dated: bool) -> tuple[str, float]:
    """The trace's unit, and how many of it make one of the file's."""
    if not dated or not unit:
        return unit or "s" * dated, 1
    if not (scale := per_second(unit)):
        raise ReadingError(
            f"unit is {quoted(unit)}, but dates convert to ns, us, ms, s, min, h, day or year.",
            "unit",
        )
    return unit, scale


def service_scale(name: str, unit: str) -> tuple[float, str]:
    """What turns the column `name` into `unit`, and a note that says so."""
    own, ours = per_second(unit_in(name)), per_second(unit)
    source = f"Service times are from {quoted(name)}"
    if own and not unit:
        raise ReadingError(
            f"The column {quoted(name)} is in {unit_in(name)}, but the file does not say what the "
            "arrivals are in. Give unit, such as s or ms.",
            "unit",
        )
    if own and ours and own != ours:
        return ours / own, f"{source}, converted from {unit_in(name)} to {unit}."
    if own and own == ours:
        return 1, f"{source}."
    return 1, f"{source}, taken to be in {unit or 'the same unit as the arrivals'}."
