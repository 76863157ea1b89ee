"""A packet voice line, after Heffes and Lucantoni, and the exact moments of its packet count.

The line is a renewal process. The cumulants of its count in a window t are sums over k of how far
the total of k gaps overshoots t, which mixes binomial and Poisson probabilities. The cost grows
with t up to a settling time, past which the cumulants are straight lines in t.
"""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import (
    FloatArray,
    checked_count,
    locked,
    non_negative_array,
    positive_number,
    quoted,
    refuse_entries,
)
from mmpp_core.errors import InputError
from mmpp_core.models.constructions import on_off
from mmpp_core.models.processes import BirthDeathMMPP
from mmpp_core.models.validation import unit_label

MOST_LINES = 1_000_000
_INTERVALS = {"mean_talk": (1.0, 1e4), "mean_silence": (0.1, 1e4)}
"""How many packet intervals each mean may last."""
_SETTLED = 25.0  # time constants after which the count's cumulants are straight lines
_MOST_PACKETS = 1e100


class CountMoments(NamedTuple):
    """The moments of the number of packets in a window. They add up over independent lines.

    Attributes
    ----------
    mean
        The mean, for each window.
    variance
        The variance.
    third_central
        The third moment about the mean.
    """

    mean: FloatArray
    variance: FloatArray
    third_central: FloatArray


@dataclass(frozen=True)
class VoiceLine:
    """A line that sends a packet every `interval` in talk spurts, and none in silences.

    It is a renewal process: a gap is one interval and, with probability interval / mean_talk,
    an exponential silence too. The defaults are Heffes and Lucantoni's.

    Parameters
    ----------
    interval
        The time between packets in a talk spurt.
    mean_talk
        The mean length of a talk spurt, from 1 to 10,000 intervals.
    mean_silence
        The mean length of a silence, from 0.1 to 10,000 intervals.
    unit
        The name of the time unit, such as "ms". It is only a label.

    References
    ----------
    H. Heffes and D. M. Lucantoni, "A Markov Modulated Characterization of Packetized Voice and Data
    Traffic and Related Statistical Multiplexer Performance", IEEE Journal on Selected Areas in
    Communications, 1986.

    Examples
    --------
    >>> line = VoiceLine()
    >>> round(1000 * line.mean_rate, 2), round(line.gap_scv, 1)
    (21.96, 18.1)
    """

    _: KW_ONLY
    interval: float = 16.0
    mean_talk: float = 352.0
    mean_silence: float = 650.0
    unit: str = "ms"

    def __post_init__(self) -> None:
        unit_label(self.unit)
        for name in ("interval", *_INTERVALS):
            object.__setattr__(self, name, positive_number(getattr(self, name), name))
        if not 1e-90 < self.interval < 1e90:
            raise InputError(
                f"interval is {self.interval:g}, which is too extreme to compute with. "
                "Use another time unit."
            )
        for name, (least, most) in _INTERVALS.items():
            value, low, high = getattr(self, name), least * self.interval, most * self.interval
            if not low <= value <= high:
                raise InputError(
                    f"{name} is {value:g}, but it must last from {least:g} to {most:,.0f} packet "
                    f"intervals: {low:g} to {high:g}. Give all three times in one unit."
                )

    @property
    def pause_probability(self) -> float:
        """The probability that a packet is the last of its talk spurt."""
        return self.interval / self.mean_talk

    @property
    def activity(self) -> float:
        """The share of the time in talk spurts."""
        return self.mean_talk / (self.mean_talk + self.mean_silence)

    @property
    def time_constant(self) -> float:
        """Roughly how long the line remembers whether it was talking."""
        return self.activity * self.mean_silence

    @property
    def mean_rate(self) -> float:
        """Packets in a unit of time, activity / interval."""
        return self.activity / self.interval

    @property
    def gap_scv(self) -> float:
        """A gap's variance over its squared mean, which is also the dispersion's limit."""
        p = self.pause_probability
        return p * (2 - p) * (self.mean_silence * self.mean_rate) ** 2

    def count_moments(self, times: ArrayLike) -> CountMoments:
        """The exact moments of the stationary count in windows of these lengths.

        >>> round(float(VoiceLine().count_moments(500).variance), 4)
        119.5329
        """
        t = non_negative_array(times, "times")
        longest = _MOST_PACKETS * self.interval
        refuse_entries(t, t > longest, "times", f"the limit for this line is {longest:g}")
        pairs = np.array([_cumulants(self, each) for each in t.ravel().tolist()]).reshape(-1, 2)
        variance, third = (column.reshape(t.shape) for column in pairs.T)
        return CountMoments(*map(locked, (np.asarray(self.mean_rate * t), variance, third)))

    def on_off(self, lines: int) -> BirthDeathMMPP:
        """So many lines, each replaced by a Poisson process that is switched on and off.

        Each keeps the gap's mean and variance, and the peakedness at a service rate equal to
        the mean rate, as in the dissertation. Its periods are not the talk spurts and silences.

        >>> one = VoiceLine().on_off(1)
        >>> [float(f"{1 / x:.4g}") for x in (one.death[0], one.birth[0], one.rates[1])]
        [581.8, 708.8, 20.53]
        """
        rate, p = self.mean_rate, self.pause_probability
        transform = (1 - p + p / (1 + rate * self.mean_silence)) * math.exp(-self.activity)
        # With peak = rate + e and switching rates that sum to d: e / d and e / (rate + d).
        slow, quick = (self.gap_scv - 1) / 2, 1 / (1 - transform) - 2
        if not 0 < quick < slow:
            rule = "above 1" if quick <= 0 else f"below {1 + slow:.3g}"
            raise InputError(
                f"This line is too regular for an on-off model: its peakedness is {1 + quick:.3g}, "
                f"and must be {rule}. Use longer silences, or simulate the lines."
            )
        d = rate * quick / (slow - quick)
        excess = slow * d
        peak = rate + excess
        return on_off(lines, peak / excess / d, peak / rate / d, peak, unit=self.unit)


def require_line(line: object) -> VoiceLine:
    """`line`, if it is a voice line."""
    if not isinstance(line, VoiceLine):
        raise InputError(f"Expected a voice line, but got {quoted(line)}. Pass VoiceLine(), say.")
    return line


def checked_lines(lines: object) -> int:
    """A number of lines, from 1 to the limit."""
    return checked_count(lines, "lines", MOST_LINES)


@lru_cache(maxsize=4096)
def _cumulants(line: VoiceLine, t: float) -> tuple[float, float]:
    """The variance and the third central moment of the count in a window of length t.

    Each is that of evenly spaced packets at the same mean rate, plus a sum of `_overshoots`.
    """
    rate, settled = line.mean_rate, _settling_time(line)
    if t > settled:
        variance, third = _cumulants(line, settled)
        p, more = line.pause_probability, rate * (t - settled)
        gap_third = p * (6 - 6 * p + 2 * p * p) * (line.mean_silence * rate) ** 3
        return variance + more * line.gap_scv, third + more * (3 * line.gap_scv**2 - gap_third)
    mean = rate * t
    part = mean % 1
    k = np.arange(1.0, math.ceil(t / line.interval))
    spread = rate * _overshoots(line, t, k)
    even = part * (1 - part)
    return even + 2 * float(spread.sum()), even * (1 - 2 * part) + 6 * float(spread @ (k - mean))


def _overshoots(line: VoiceLine, t: float, k: FloatArray) -> FloatArray:
    """The mean distance by which the sum of k gaps passes t, on the side away from its mean.

    The gaps hold a binomial number J of silences, and t has room for a Poisson number M. In mean
    silences, the distance is E(J - M)+ = the sum over j of P(J > j) P(M <= j), or E(M - J)+.
    """
    from scipy.special import bdtr, bdtrc, pdtr, pdtrc

    p, whole = line.pause_probability, k.astype(np.intp)
    held, room = k * p, np.maximum(t - k * line.interval, 0.0) / line.mean_silence
    small, large = np.minimum(held, room), np.maximum(held, room)
    first = np.maximum(np.floor(large - 8 * np.sqrt(large)), 0.0)
    terms = small + 8 * np.sqrt(small) + 10 - first
    total = np.zeros(len(k))
    for early, binomial, poisson in ((True, bdtrc, pdtr), (False, bdtr, pdtrc)):
        rows, step = np.flatnonzero((held < room) == early), 0
        while (rows := rows[terms[rows] > step]).size:
            j, n = first[rows] + step, whole[rows]
            total[rows] += binomial(np.minimum(j, n), n, p) * poisson(j, room[rows])
            step += 1
    return total * line.mean_silence


def _settling_time(line: VoiceLine) -> float:
    """The window past which the count's cumulants are straight lines, to rounding.

    Their transients decay as exp(s t), for the roots s other than 0 of f(s) = 1, where f is the
    Laplace transform of a gap. In units of the interval, with beta the rate at which a silence
    ends, a root to the right of -beta has an imaginary part above 3 pi / 2. So a trial decay rate
    is lowered until |f| is too small there for a root to be slower.
    """
    p, beta = line.pause_probability, line.interval / line.mean_silence
    decay = min(0.9 * beta, 1.0)
    while abs(1 - p + p * beta / complex(beta - decay, 1.5 * math.pi)) >= math.exp(-decay):
        decay *= 0.8
    return _SETTLED * line.interval / decay
