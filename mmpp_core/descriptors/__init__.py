"""The SQSD and the other second-order descriptors of a process."""

from mmpp_core.descriptors.comparison import (
    CurveErrors,
    CurveGrid,
    GridCurves,
    curve_errors,
    curve_grid,
    grid_curves,
)
from mmpp_core.descriptors.counts import count_distribution
from mmpp_core.descriptors.curves import (
    count_covariance,
    count_spectrum,
    dispersion,
    dispersion_limit,
    palm_measure,
    peakedness,
    rate_covariance,
    sqsd,
    variance_time,
)
from mmpp_core.descriptors.estimated.reach import hides_gaps
from mmpp_core.descriptors.gaps import gap_correlation, gap_moments

__all__ = [
    "CurveErrors",
    "CurveGrid",
    "GridCurves",
    "count_covariance",
    "count_distribution",
    "count_spectrum",
    "curve_errors",
    "curve_grid",
    "dispersion",
    "dispersion_limit",
    "gap_correlation",
    "gap_moments",
    "grid_curves",
    "hides_gaps",
    "palm_measure",
    "peakedness",
    "rate_covariance",
    "sqsd",
    "variance_time",
]
