"""Probabilities with their errors, and the rule for which of them may be given.

A solver returns each probability with an estimate of its absolute error. It is given if that error
is within `TOLERANCE` of its value. Otherwise it is in doubt, and the first of these applies:

1. It is surely below the caller's `atol`, and is given as 0.
2. The solver has a slower method, which is asked instead.
3. It is withheld, with an error that says what to ask for instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.matrices import batches

TOLERANCE = 5e-4
"""The largest estimated relative error of a probability that is given."""
UNDERFLOW = 1e-300
FAINT = 1e-7
"""Rounding hides no probability above this, so as an `atol` it lets any curve be drawn."""


Fallback = Callable[[FloatArray, float], FloatArray]
"""A slower method, from points and `atol` to their probabilities."""


class Bounded(NamedTuple):
    """Probabilities and their absolute errors.

    `otherwise(x, atol)`, if there is one, finds those in doubt again by a slower method.
    """

    values: FloatArray
    errors: FloatArray
    otherwise: Fallback | None = None

    @property
    def doubtful(self) -> NDArray[np.bool_]:
        """Which values have too large an error, or one that is not a number."""
        return ~(self.errors <= TOLERANCE * self.values)

    def settled(self, x: FloatArray, atol: float) -> FloatArray:
        """The values at `x`. One in doubt is 0 if it is surely below `atol`, or else refused."""
        doubtful, bounds = self.doubtful, abs(self.values) + self.errors
        values = np.where(doubtful, 0.0, self.values)
        open_ = doubtful & ~(bounds <= max(min(atol, FAINT), UNDERFLOW))
        if not open_.any():
            return values
        if self.otherwise:
            values[open_] = self.otherwise(x[open_], atol)
            return values
        raise Bounded(self.values[open_], self.errors[open_]).refusal(x[open_])

    def refusal(self, x: FloatArray) -> ConvergenceError:
        """Why these values at `x` are withheld."""
        bounds = abs(self.values) + self.errors
        worst, bound = x[bounds.argmax()], bounds.max()
        if not bound < FAINT:
            return ConvergenceError(
                f"The probability at {worst:g} did not settle to three digits, so it is withheld. "
                "Ask for a point nearby, or lower the load."
            )
        atol = 10.0 ** np.ceil(np.log10(max(bound, UNDERFLOW)))
        return FaintError(
            f"The probability at {worst:g} is below {atol:g} and lost in rounding, so it is "
            f"withheld. Ask for a smaller point, or pass atol={atol:g} to have such probabilities "
            "as 0."
        )


class FaintError(ConvergenceError):
    """A probability is too small to tell from the error of its method."""


@dataclass(frozen=True)
class PoleSeries:
    """A tail as the sum of amplitudes * exp(-rates x), with a term for each pole of its transform.

    Complex terms come in conjugate pairs. `errors` are those of the amplitudes, and `drift` is the
    relative error of each rate.
    """

    amplitudes: Numbers
    errors: FloatArray
    rates: Numbers
    drift: FloatArray

    def times(self, factors: Numbers) -> "PoleSeries":
        return replace(
            self, amplitudes=self.amplitudes * factors, errors=self.errors * abs(factors)
        )

    def at(self, x: FloatArray) -> Bounded:
        (values, errors), x = np.empty((2, x.size)), np.minimum(x, 1e300)
        moving = abs(self.amplitudes * self.rates) * self.drift
        for part in batches(x.size, self.rates.size):
            sizes = abs(terms := np.exp(np.outer(-x[part], self.rates)))
            values[part] = (terms @ self.amplitudes).real
            errors[part] = sizes @ self.errors + sizes @ moving * x[part]
        return Bounded(values, errors)
