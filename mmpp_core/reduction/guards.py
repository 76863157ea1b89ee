"""What every reduction checks: its input, and that floats could hold its result.

The rate into a far tail may be 10^-1000. It is raised to `SMALLEST_RATE`, so that
the chain stays irreducible. That is harmless while the tail stays too rare to
matter, which `check_masses` makes sure of.
"""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, narrowest
from mmpp_core.models.processes import unchecked

SMALLEST_RATE = 1e-300


def reducible(process: MAP) -> MMPP:
    """The process in its most specific class, which must be an MMPP."""
    process = narrowest(process)
    if not isinstance(process, MMPP):
        raise InputError(
            "This MAP has arrivals that change its state, so its states have no Poisson "
            "rates to merge. Reduction needs an MMPP, whose d1 is diagonal."
        )
    return process


def birth_death_with_masses(
    birth: FloatArray, death: FloatArray, rates: FloatArray, log_masses: FloatArray, unit: str
) -> BirthDeathMMPP:
    """The process with these computed rates, whose stationary vector is known."""
    moves = np.array([birth, death])
    if not np.isfinite(moves).all():
        raise beyond_floats()
    birth, death = np.maximum(moves, SMALLEST_RATE)
    process = unchecked(BirthDeathMMPP, unit, birth=birth, death=death, rates=rates)
    if (moves < SMALLEST_RATE).any():
        check_masses(process, log_masses)
    return process


def check_masses(process: MMPP, log_masses: FloatArray) -> None:
    """Refuse a result whose probabilities or mean rate are not those it should have."""
    masses = np.exp(log_masses)
    drift = np.abs(process.stationary - masses)
    # A mean rate that itself all but underflows has no relative accuracy to keep.
    mean_rate = max(masses @ process.rates, 1e-250 * process.rates.max())
    if drift.sum() > 1e-8 or drift @ process.rates > 1e-8 * mean_rate:
        raise beyond_floats()


def out_of_tolerance(states: int, tolerance: float, worst: float) -> InputError:
    """The error for a search whose best model is not good enough."""
    return InputError(
        f"No model of up to {states:,} {'state' if states == 1 else 'states'} was found within the "
        f"tolerance of {tolerance:g}. The best has a worst error of {worst:.3g}. "
        "Raise the tolerance, or allow more states."
    )


def beyond_floats() -> ConvergenceError:
    """The error for a result that matters, and that floats cannot hold."""
    return ConvergenceError(
        "The result needs a transition rate beyond the range of a float, because the "
        "chain almost never moves between some of these states. Choose smaller sets."
    )
