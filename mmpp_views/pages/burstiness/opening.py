"""The window, lifetime and zoom until the user sets them, from the length of the bursts."""

import math

import numpy as np

import mmpp_core as mc
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.transformations import FEWEST
from mmpp_views.pages.burstiness.samples import Sample, Samples
from mmpp_views.workspace.burstiness import KINDS, Settings
from mmpp_views.workspace.caching import shared_cache

_LENGTHS = np.array([5.0, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000])
"""In mean gaps."""
_LONGEST = 500
"""It leaves the sliders room to move either way."""
_WINDOWS_IN_VIEW = 20
_QUICK_STATES, _QUICK_EVENTS = 150, 200_000
_FEWEST_WINDOWS, _NOISE = 100, 0.5
"""From so many windows, the estimated dispersion of Poisson events stays this near to 1."""


def decades(settings: Settings, samples: Samples, name: str = "") -> float:
    """A length of time as a power of ten: by default, that of the transformation's slider."""
    given = getattr(settings, name or KINDS[settings.kind].slider)
    return first_decades(samples) if given is None else float(given)


def first_decades(samples: Samples) -> float:
    """As long as a burst, unless that leaves too few windows to estimate from."""
    longest = min(samples.duration * samples.rate / (2 * FEWEST), _LONGEST)
    fitting = _LENGTHS[: np.searchsorted(_LENGTHS, longest, side="right")]
    return math.log10(min(_burst(samples.first), fitting.max(initial=1.0)))


def first_span(samples: Samples) -> tuple[float, float]:
    return 0.0, float(_WINDOWS_IN_VIEW * max(round(10 ** first_decades(samples)), _LENGTHS[0]))


@shared_cache(lambda _: 2**24)
def _burst(sample: Sample) -> float:
    """The mean gaps over which the dispersion makes half of its rise. Few, if it does not rise."""
    source: mc.MAP | mc.Trace
    if sample.process and sample.process.n_states <= _QUICK_STATES:
        source, lengths, noise = sample.process, _LENGTHS, 0.01
    else:
        source, noise = mc.Trace.from_times(sample.trace.times[:_QUICK_EVENTS]), _NOISE
        lengths = _LENGTHS[source.n_events >= _FEWEST_WINDOWS * _LENGTHS]
    try:
        rise = mc.dispersion(source, lengths / source.mean_rate) - 1
    except (InputError, ConvergenceError):
        rise = np.zeros(1)
    if rise.max(initial=0) <= noise:
        return float(_LENGTHS[0])
    return float(lengths[np.argmax(rise >= rise.max() / 2)])
