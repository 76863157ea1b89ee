"""How numbers are written: in the library's tables and warnings, on the pages and by the command.

The command imports this before it shows its help, so it must not import NumPy.
"""

import math
from decimal import ROUND_CEILING, Context

_NOISE = 1e-9
_SMALLEST_PERCENT = 0.001


def number(x: float, *, digits: int = 4) -> str:
    """`digits` significant digits, without trailing zeros; an exponent outside 1e-4 to 1e6.

    >>> number(2.94215), number(13504.2), number(1.5e-7)
    ('2.942', '13,500', '1.5e-7')
    """
    if math.isnan(x):
        return "n/a"
    if math.isinf(x):
        return "∞" if x > 0 else "-∞"
    if x == 0:
        return "0"
    mantissa, _, power = f"{x:.{digits - 1}e}".partition("e")
    exponent = int(power)
    if not -4 <= exponent < 6:
        return f"{_trimmed(mantissa)}e{exponent}"
    rounded = float(f"{mantissa}e{exponent}")
    return _trimmed(f"{rounded:,.{max(digits - 1 - exponent, 0)}f}")


def _trimmed(decimal: str) -> str:
    return decimal.rstrip("0").rstrip(".") if "." in decimal else decimal


def percent(fraction: float, *, signed: bool = False) -> str:
    """A fraction as a percentage, to two significant digits. Rounding noise is "0%".

    >>> percent(0.00612), percent(0.047, signed=True), percent(3e-7), percent(1e-15)
    ('0.61%', '+4.7%', '<0.001%', '0%')
    """
    value = 100 * float(fraction)
    if math.isnan(value):
        return number(value)
    if abs(fraction) < _NOISE:
        return "0%"
    if abs(value) < _SMALLEST_PERCENT:
        return f"<{_SMALLEST_PERCENT}%"
    return f"{'+' if signed and value > 0 else ''}{number(value, digits=2)}%"


def percentile_name(level: float) -> str:
    """0.999 is the "99.9th percentile"."""
    digits = f"{100 * level:.14g}"
    teen = digits[-2:-1] == "1"
    ending = "th" if teen else {"1": "st", "2": "nd", "3": "rd"}.get(digits[-1], "th")
    return f"{digits}{ending} percentile"


def duration(x: float, unit: str) -> str:
    """A time in the model's unit, which may be "".

    >>> duration(4.1552, "ms"), duration(4.1552, "")
    ('4.155 ms', '4.155')
    """
    return f"{number(x)} {unit}" if unit else number(x)


def with_unit(label: str, unit: str) -> str:
    """A heading such as "Mean wait (ms)", or the label alone if the unit is empty."""
    return f"{label} ({unit})" if unit else label


def per(unit: str) -> str:
    """The unit of a rate.

    >>> per("ms"), per("")
    ('per ms', 'per time unit')
    """
    return f"per {unit or 'time unit'}"


def rate(x: float, unit: str) -> str:
    """A rate in the model's unit, which may be "".

    >>> rate(2.94215, "ms")
    '2.942 per ms'
    """
    return f"{number(x)} {per(unit)}"


def count(n: int, noun: str) -> str:
    """A number of things, for a noun whose plural takes an s.

    >>> count(1, "state"), count(1350, "state")
    ('1 state', '1,350 states')
    """
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def link_rate(kilobits: float) -> str:
    """So many kb/s, in the unit that suits their size.

    >>> link_rate(653.161), link_rate(1536), link_rate(999_999)
    ('653.2 kb/s', '1.536 Mb/s', '1 Gb/s')
    """
    power = sum(float(f"{kilobits:.4g}") >= size for size in (1e3, 1e6))
    return f"{number(kilobits / 1000**power)} {'kMG'[power]}b/s"


def rounded_up(x: float) -> float:
    """Up to four significant digits, so that a least amount is enough as it is printed.

    >>> rounded_up(653.101), rounded_up(1.5)
    (653.2, 1.5)
    """
    return float(Context(4, ROUND_CEILING).create_decimal(x))


def count_text(count: int) -> str:
    """A whole number of any size.

    >>> count_text(2601), count_text(51**50)
    ('2,601', 'more than 10^18')
    """
    return f"{count:,}" if count < 10**18 else "more than 10^18"


def for_excel(csv: str) -> str:
    r"""With a byte order mark if it is not ASCII, as Excel would misread it otherwise.

    >>> for_excel("wait (s)"), for_excel("wait (µs)")
    ('wait (s)', '\ufeffwait (µs)')
    """
    return csv if csv.isascii() else f"\ufeff{csv}"
