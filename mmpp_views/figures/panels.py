"""A panel is one quantity against another, for several processes: the data behind a plot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import grid_curves
from mmpp_views.figures import words
from mmpp_views.figures.formats import per, with_unit
from mmpp_views.figures.theme import Role

Processes = Mapping[Role, mc.MAP]
"""The first is the one that the others are compared with."""

SQSD_TITLE = "Square-wave spectral density"
_TAIL_FLOOR = 3e-5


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
    curves: Mapping[Role, FloatArray]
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


def curve_panels(processes: Processes, *, names: Mapping[Role, str] | None = None) -> list[Panel]:
    """The SQSD and the dispersion curve, on the grid that their errors are measured on."""
    first = next(iter(processes.values()))
    grid, unit = mc.curve_grid(first), first.unit
    curves = {role: grid_curves(process, grid) for role, process in processes.items()}
    return [
        Panel(
            SQSD_TITLE,
            f"Frequency (cycles {per(unit)})",
            with_unit("SQSD", unit),
            grid.frequencies,
            {role: each.sqsd for role, each in curves.items()},
            log_y=True,
            names=names or {},
        ),
        Panel(
            words.DISPERSION,
            with_unit(words.WINDOW, unit),
            "Variance / mean",
            grid.times,
            {role: each.dispersion for role, each in curves.items()},
            names=names or {},
        ),
    ]


def tail_panel(waits: ArrayLike, tails: Mapping[Role, ArrayLike], unit: str, **more: Any) -> Panel:
    """The tail of the wait, down to where the highest has fallen by four or five decades."""
    curves = {role: np.asarray(tail, dtype=float) for role, tail in tails.items()}
    labels = words.WAIT_TAIL_TITLE, with_unit(words.WAIT, unit), words.WAIT_TAIL
    floor = _TAIL_FLOOR * max(curve[0] for curve in curves.values())
    options: dict[str, Any] = {"log_x": False, "log_y": True, "floor": floor} | more
    return Panel(*labels, np.asarray(waits, dtype=float), curves, **options)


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
