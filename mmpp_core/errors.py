"""The errors that the library raises."""


class InputError(ValueError):
    """Bad input. The message gives the value, the rule and the remedy.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> poisson(-1)
    Traceback (most recent call last):
    mmpp_core.errors.InputError: rate is -1...
    """


class ConvergenceError(ArithmeticError):
    """A computation did not reach its accuracy, so its result is withheld.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> solve_queue(poisson(0.5), Exponential(1)).wait.moment(500)
    Traceback (most recent call last):
    mmpp_core.errors.ConvergenceError: Moment 500 is beyond floating point. Use a lower order.
    """
