"""A panel is one quantity against another, for several processes: the data behind a plot.

Here too are the panels that several pages share, and the ranges and ticks of a panel's axes.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import grid_curves
from mmpp_core.formats import per, with_unit
from mmpp_views.figures import words
from mmpp_views.figures.base import points, power_of_ten
from mmpp_views.figures.theme import Role

Processes = Mapping[Role, mc.MAP]
"""The first is the one that the others are compared with."""
Curves = Mapping[Role, FloatArray]

SQSD_TITLE = "Square-wave spectral density"
_TAIL_FLOOR = 3e-5
_WIDE_RANGE = 50
_PLAIN_FIELDS = ("title", "x_label", "y_label", "log_x", "log_y", "floor", "mark", "message")


class Estimates(NamedTuple):
    """Points with confidence intervals."""

    x: FloatArray
    value: FloatArray
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    x: FloatArray
    curves: Curves
    log_x: bool = True
    log_y: bool | None = None
    """None takes a logarithmic axis if the curves are positive and span a wide range."""
    names: Mapping[Role, str] = field(default_factory=dict)
    floor: float = 0.0
    """A logarithmic axis stops here."""
    estimates: Mapping[Role, Estimates] = field(default_factory=dict)
    mark: float | None = None
    """The x at which the user's own case stands."""
    message: str = ""
    """Stands where the curves would."""

    @classmethod
    def of_message(cls, title: str, message: str) -> "Panel":
        return cls(title, "", "", np.empty(0), {}, message=message)

    def name(self, role: Role) -> str:
        return self.names.get(role, role.label)

    def to_json(self) -> dict[str, Any]:
        """This is how a job hands a panel to the page."""
        return {name: getattr(self, name) for name in _PLAIN_FIELDS} | {
            "x": points(self.x),
            "curves": [[role.name, points(curve)] for role, curve in self.curves.items()],
            "names": {role.name: name for role, name in self.names.items()},
            "estimates": {role.name: [*map(points, each)] for role, each in self.estimates.items()},
        }

    @classmethod
    def from_json(cls, value: Mapping[str, Any]) -> "Panel":
        return cls(
            x=np.array(value["x"], dtype=float),
            curves={Role[name]: np.array(curve, dtype=float) for name, curve in value["curves"]},
            names={Role[role]: name for role, name in value["names"].items()},
            estimates=estimates_of(value["estimates"]),
            **{name: value[name] for name in _PLAIN_FIELDS},
        )


def estimates_of(columns: Mapping[str, Any]) -> dict[Role, Estimates]:
    """From the columns of x, value, low and high under each role's name."""
    arrays = {name: np.array(each, dtype=float) for name, each in columns.items() if each}
    return {Role[name]: Estimates(*each) for name, each in arrays.items()}


def decades(low: float, high: float, *, most: int = 7) -> dict[str, Any]:
    """A logarithmic axis over exponents from `low` to `high`, labelled at whole decades."""
    scale = {"type": "log", "range": (low, high)}
    step = math.ceil((high - low) / most)
    exponents = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
    if len(exponents) < 2:
        return scale
    labels = [power_of_ten(exponent) for exponent in exponents]
    return scale | {"tickvals": [10.0**exponent for exponent in exponents], "ticktext": labels}


def x_scale(panel: Panel, *, most: int = 7) -> dict[str, Any]:
    """A logarithmic axis has labels at about `most` decades."""
    low, high = float(panel.x[0]), float(panel.x[-1])
    if not panel.log_x:
        return {"range": (low, high)}
    return decades(math.log10(low), math.log10(high), most=most)


def y_scale(panel: Panel, *, frame_all: bool = False) -> dict[str, Any]:
    """The range is the first curve's, so it holds still in a drag until another leaves it."""
    values = np.concatenate(list(panel.curves.values()))
    first = values if frame_all else next(iter(panel.curves.values()))
    values, first = values[np.isfinite(values)], first[np.isfinite(first)]
    if not first.size:
        return {"range": (0.0, 1.0)}
    least, most = float(first.min()), float(first.max())
    wide = least > 0 and most > _WIDE_RANGE * least
    if (wide if panel.log_y is None else panel.log_y) and most > 0:
        low, high = math.log10(least if least > 0 else first[first > 0].min()), math.log10(most)
        low = max(low, min(math.log10(panel.floor), high - 2)) if panel.floor else low
        pad = max(0.06 * (high - low), 0.1)
        top = max(high + pad, math.log10(values.max()) + pad / 4)
        return decades(low - pad, top)
    low, high = min(values.min(), 0.0), max(1.08 * most, 1.02 * values.max())
    if high <= low:
        low, high = 0.0, 1.0
    return {"range": (float(low - 0.02 * (high - low)), float(high)), "nticks": 6}


def curve_panels(processes: Processes, *, names: Mapping[Role, str] | None = None) -> list[Panel]:
    """The SQSD and the dispersion curve, on the grid that their errors are measured on."""
    first = next(iter(processes.values()))
    grid, unit = mc.curve_grid(first), first.unit
    curves = {role: grid_curves(process, grid) for role, process in processes.items()}
    sqsd = {role: each.sqsd for role, each in curves.items()}
    dispersion = {role: each.dispersion for role, each in curves.items()}
    return [
        sqsd_panel(grid.frequencies, sqsd, unit, names=names or {}),
        dispersion_panel(grid.times, dispersion, unit, names=names or {}),
    ]


def sqsd_panel(frequencies: FloatArray, curves: Curves, unit: str, **more: Any) -> Panel:
    """The square-wave spectral density. `more` sets other fields of the panel."""
    labels = SQSD_TITLE, f"Frequency (cycles {per(unit)})", with_unit("SQSD", unit)
    return Panel(*labels, frequencies, curves, log_y=True, **more)


def dispersion_panel(times: FloatArray, curves: Curves, unit: str, **more: Any) -> Panel:
    """The index of dispersion for counts, against the window's length."""
    labels = words.DISPERSION, with_unit(words.WINDOW, unit), "Variance / mean"
    return Panel(*labels, times, curves, **more)


def tail_panel(waits: ArrayLike, tails: Mapping[Role, ArrayLike], unit: str, **more: Any) -> Panel:
    """The tail of the wait, down to where the highest has fallen by four or five decades."""
    curves = {role: np.asarray(tail, dtype=float) for role, tail in tails.items()}
    labels = words.WAIT_TAIL_TITLE, with_unit(words.WAIT, unit), words.WAIT_TAIL
    options: dict[str, Any] = {"log_x": False, "log_y": True, "floor": tail_floor(curves)} | more
    return Panel(*labels, np.asarray(waits, dtype=float), curves, **options)


def tail_floor(tails: Curves) -> float:
    """Where the axis of these tails stops."""
    return float(_TAIL_FLOOR * max(tail[0] for tail in tails.values()))


class Descriptor(NamedTuple):
    title: str
    meaning: str
    x_label: str
    y_label: str
    at: Callable[[mc.MAP], FloatArray]
    curve: Callable[[mc.MAP, FloatArray], FloatArray]
    log_y: bool | None = None


def _times(process: mc.MAP) -> FloatArray:
    return mc.curve_grid(process).times[::2]


def _inverse_times(process: mc.MAP) -> FloatArray:
    return 1 / _times(process)[::-1]


def _lags(process: mc.MAP) -> FloatArray:
    longest = np.clip(process.mean_rate * _times(process)[-1] / 10, 10, 1e9)
    return np.unique(np.geomspace(1, longest, 40).round())


DESCRIPTORS = {
    "variance_time": Descriptor(
        "Variance-time",
        "The variance of the number of arrivals in a window.",
        "Window length ({unit})",
        "Variance of the count",
        _times,
        mc.variance_time,
    ),
    "palm_measure": Descriptor(
        "Palm measure",
        "The mean number of arrivals in a window that opens at an arrival.",
        "Window length ({unit})",
        "Mean count after an arrival",
        _times,
        mc.palm_measure,
    ),
    "rate_covariance": Descriptor(
        "Rate covariance",
        "How long the arrival rate remembers itself.",
        "Time apart ({unit})",
        "Covariance (per {unit}²)",
        _times,
        mc.rate_covariance,
        log_y=False,
    ),
    "count_spectrum": Descriptor(
        "Count spectrum",
        "Bartlett's spectrum: how the variance of the counts is spread over frequencies.",
        "Frequency (cycles per {unit})",
        "Spectrum (per {unit})",
        lambda process: _inverse_times(process) / (2 * np.pi),
        mc.count_spectrum,
    ),
    "peakedness": Descriptor(
        "Peakedness",
        "Variance over mean of the busy servers, if the arrivals met unlimited servers.",
        "Service rate (per {unit})",
        "Peakedness",
        _inverse_times,
        mc.peakedness,
    ),
    "count_covariance": Descriptor(
        "Count covariance",
        "The covariance of the counts in two windows that each hold one arrival on average.",
        "Gap between the windows ({unit})",
        "Covariance of the counts",
        _times,
        lambda process, gaps: mc.count_covariance(process, 1 / process.mean_rate, gaps),
        log_y=False,
    ),
    "gap_correlation": Descriptor(
        "Gap correlation",
        "The correlation of two gaps between arrivals, a number of arrivals apart.",
        "Lag (arrivals)",
        "Correlation",
        _lags,
        lambda process, lags: mc.gap_correlation(process, lags.astype(int)),
        log_y=False,
    ),
}


def descriptor_panel(descriptor: Descriptor, processes: Processes) -> Panel:
    first = next(iter(processes.values()))
    unit = first.unit or "time unit"
    x = descriptor.at(first)
    curves = {process: descriptor.curve(process, x) for process in set(processes.values())}
    return Panel(
        descriptor.title,
        descriptor.x_label.format(unit=unit).removesuffix(" (time unit)"),
        descriptor.y_label.format(unit=unit),
        x,
        {role: curves[process] for role, process in processes.items()},
        log_y=descriptor.log_y,
    )
