"""A target in words, such as "1 in 100 waits over 1 s", read and written."""

import re
from typing import NamedTuple

from mmpp_core.checks import positive_number, quoted
from mmpp_core.errors import InputError
from mmpp_core.formats import number
from mmpp_core.models.validation import per_second

_NUMBER = r"(?:[1-9]\d{0,2}(?:,\d{3})+(?!\d)|\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TARGET = re.compile(
    r"(?:(?P<most>at most|no more than|fewer than|less than) |(?P<least>at least|more than) )?"
    rf"(?:p(?P<percentile>\d\d(?:\.\d+)?)|(?P<share>{_NUMBER}) ?"
    r"(?:(?P<percent>%|per ?cent)|(?:in|out of|of|/) ?"
    rf"(?!\d+\.\d{{3}})(?P<among>{_NUMBER}))?)"  # "1 in 10.000" may mean ten thousand
    r"(?: (?:of|the|all|requests?|customers?|calls?|may|are|is|start|waits?|waiting))*"
    r"(?: ?(?:(?P<over>over|above|beyond|more than|longer than|>)|"
    r"(?P<under>under|below|within|less than|no more than|no longer than|at most|<=?|≤))"
    rf" ?(?P<wait>{_NUMBER}) ?(?P<unit>[^\W\d]*)| (?P<ever>at all)| (?P<lost>rejected|lost))?\.?"
)
_WHOLE_STAY = re.compile("served|latency|respon|finish|complete")
_LONGEST = 200


class WaitTarget(NamedTuple):
    """At most the share `probability` may wait longer than `wait`, which is None if not stated."""

    probability: float
    wait: float | None


def read_target(text: str, *, unit: str = "") -> WaitTarget:
    """The probability and the wait of a target in words.

    Parameters
    ----------
    text
        Such as "1 in 100 waits over 1 s", "1% over 200 ms", "99% within 2 s", "p99 < 1 s",
        "5% wait at all" or, for a rate limiter, "1% rejected".
    unit
        The time unit of the arrivals, into which the wait is converted.

    Returns
    -------
    The `probability`, and the `wait`. That is None if the text names no wait, as in "1%".

    Examples
    --------
    >>> read_target("1 in 100 waits over 200 ms", unit="s")
    WaitTarget(probability=0.01, wait=0.2)
    """
    words = " ".join(str(text).lower().replace("one in", "1 in").split())
    found = _TARGET.fullmatch(words) if len(words) <= _LONGEST else None
    if _WHOLE_STAY.search(words):
        raise InputError(
            f"The target {quoted(text)} may count the service time, but only the wait before "
            "service is sized. Take the service time off, and write it as '99% wait under 1 s'."
        )
    if not found or _is_reversed(found):
        raise InputError(
            f"The target {quoted(text)} was not understood. Write a share and a wait, such as "
            "'1 in 100 waits over 1 s' or '1% over 200 ms'."
        )
    share = _number(found["percentile"] or found["share"])
    among = 100.0 if found["percentile"] or found["percent"] else _number(found["among"] or "1")
    share = among - share if found["under"] else share
    probability = checked_probability(float(f"{share / among:.12g}") if among else share + 1)
    if found["wait"]:
        return WaitTarget(probability, _converted(_number(found["wait"]), found["unit"], unit))
    waits = found["ever"] or ("wait" in words and not found["lost"])
    return WaitTarget(probability, 0.0 if waits else None)


def checked_probability(probability: float) -> float:
    """A share of the requests that can be aimed at."""
    if probability == 0:
        raise InputError(
            "The target allows a share of 0, which nothing can promise of random arrivals. Allow "
            "a small share, such as 1 in 1,000."
        )
    share = positive_number(probability, "The target's probability")
    if share >= 1:
        raise InputError(
            f"The target's probability is {number(share)}, but it must be below 1. For 1 in 100, "
            "use 0.01."
        )
    return share


def share_in_words(probability: float) -> str:
    """As odds where they are whole, and else as a percentage.

    >>> share_in_words(0.001), share_in_words(0.03)
    ('1 in 1,000', '3%')
    """
    odds = 1 / probability
    whole = odds < 1e13 and abs(odds - round(odds)) < 1e-9 * odds
    return f"1 in {round(odds):,}" if whole else f"{number(100 * probability)}%"


def _is_reversed(found: re.Match[str]) -> bool:
    """Whether the words ask for long waits, as "at least 1% over 1 s" and "p99 > 1 s" do."""
    return bool(found["most"] if found["under"] else found["least"] or found["percentile"])


def _number(text: str) -> float:
    return float(text.replace(",", ""))


def _converted(wait: float, given: str, unit: str) -> float:
    if not given or given == unit.lower() or not wait:
        return wait
    theirs, ours = per_second(given), per_second(unit)
    if not theirs:
        raise InputError(
            f"The target's wait is in {quoted(given)}, which is no known unit. Use ms, s, min or h."
        )
    if not ours:
        known = f"are in {quoted(unit)}" if unit else "have no time unit"
        raise InputError(
            f"The target's wait is in {given}, but the arrivals {known}. Give them a unit such "
            "as s, or write the wait as a bare number."
        )
    return float(f"{wait * ours / theirs:.12g}")
