"""How a descriptor of a process is evaluated: the checks, and the choice of method.

A birth-death MMPP has covariances that are sums of exponentials, and any other MAP takes
uniformization. The functions named `..._of` make that choice and keep the result while the process
lives. They expect a process that has been through `narrowest`, or a superposition, whose
classes' results they combine.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, non_negative_array
from mmpp_core.descriptors import birth_death
from mmpp_core.descriptors.birth_death import ExponentialSum
from mmpp_core.descriptors.cache import per_process
from mmpp_core.descriptors.general import GeneralCovariance, GeneralSquareWave
from mmpp_core.descriptors.superposed import (
    Covariance,
    SummedCovariance,
    TabulatedSquareWave,
    multiplied,
)
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import (
    MAP,
    BirthDeathMMPP,
    Stream,
    Superposition,
    Trace,
    classes_of,
    require_arrivals,
)

_WORK = 1 << 22  # points times states in one batch, which bounds the memory


def require_process(process: Stream | Trace) -> Stream:
    """As `require_arrivals`, for a descriptor that has no estimate from a trace."""
    if isinstance(process, Superposition):
        return process if len(process.classes) > 1 else process.classes[0]
    if isinstance(process, Trace):
        raise InputError(
            "This descriptor needs a process, but got a trace. Fit one with fit_mmpp, or use a "
            "descriptor that is estimated: dispersion, variance_time, sqsd, count_spectrum, "
            "peakedness, palm_measure, gap_moments or gap_correlation."
        )
    return require_arrivals(process)


def evaluate(
    process: Stream,
    points: ArrayLike,
    name: str,
    formula: Callable[[Stream, FloatArray], FloatArray],
) -> FloatArray:
    """Check the process and the points, apply `formula` to them, and keep their shape.

    The formula gets the process in its most specific class, and the points as a flat array.
    The methods let terms overflow and underflow where that does no harm, so NumPy's warnings
    are off inside and the result is checked instead.
    """
    p = require_process(process)
    array = non_negative_array(points, name)
    if not array.size:
        return array
    states = max(each.n_states for each in classes_of(p))
    flat, step = array.ravel(), _WORK // states
    with np.errstate(all="ignore"):
        values = np.concatenate([formula(p, flat[i : i + step]) for i in range(0, len(flat), step)])
    if not np.isfinite(values).all():
        point = array.flat[np.isfinite(values).argmin()]
        raise ConvergenceError(
            f"Where {name} is {point:g}, the result is past the range of a float. Choose a less"
            " extreme value, or another time unit."
        )
    return values.reshape(array.shape)


@per_process
def chain_of(p: MAP) -> birth_death.RewardChain | None:
    """The process as a birth-death chain with its arrival rates, if it is one."""
    if not isinstance(p, BirthDeathMMPP):
        return None
    return birth_death.trimmed_chain(
        birth_death.RewardChain(p.log_stationary, p.birth, p.death, p.rates)
    )


@per_process
def covariance_of(process: Stream) -> Covariance:
    """The rate covariance r(t), for its integrals and transforms."""
    if isinstance(process, Superposition):
        return SummedCovariance([covariance_of(each) for each in process.classes])
    if chain := chain_of(process):
        return birth_death.covariance_modes(chain, tail=False)
    return GeneralCovariance(process)


@per_process
def covariance_tail_of(process: Stream) -> Covariance:
    """The rate covariance r(t), accurate also where it has all but died away."""
    if isinstance(process, Superposition):
        return SummedCovariance([covariance_tail_of(each) for each in process.classes])
    if chain := chain_of(process):
        return birth_death.covariance_modes(chain, tail=True)
    return covariance_of(process)


@per_process
def square_wave_of(process: Stream) -> ExponentialSum | GeneralSquareWave | TabulatedSquareWave:
    """The autocorrelation of a wave that flips between 1 and -1 at each arrival."""
    if isinstance(process, Superposition):
        waves = [square_wave_of(each) for each in process.classes]
        modes = multiplied([wave for wave in waves if isinstance(wave, ExponentialSum)])
        if not (general := [each for each in process.classes if not chain_of(each)]):
            return modes
        slowest, fastest = zip(*(wave.rate_range() for wave in waves), strict=True)
        return TabulatedSquareWave(modes, general, min(slowest), sum(fastest))
    chain = chain_of(process)
    return GeneralSquareWave(process) if chain is None else birth_death.square_wave_modes(chain)
