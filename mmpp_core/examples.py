"""Worked examples: a source, a partition of its states, and a service time."""

from dataclasses import dataclass
from functools import cache
from typing import cast

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.models import (
    MMPP,
    BirthDeathMMPP,
    Deterministic,
    Erlang,
    Service,
    on_off,
    poisson,
    superpose,
    trunk_overflow,
)
from mmpp_core.reduction import Partition


@dataclass(frozen=True)
class Example:
    """A model to start from.

    Attributes
    ----------
    name
        What `example` calls it.
    title
        A heading for it.
    summary
        One line on what it shows.
    source
        The arrivals.
    partition
        Sets of its states, for `aggregate`.
    service
        A service time for its queue.
    """

    name: str
    title: str
    summary: str
    source: MMPP
    partition: Partition
    service: Service


def example(name: str) -> Example:
    """A worked example: a source, a partition of its states, and a service time.

    Parameters
    ----------
    name
        One of `example_names()`.

    Returns
    -------
    The example, with its `source`, `partition` and `service`.

    Examples
    --------
    >>> print(example("voice-134").partition)
    0-39:1, 40-82:2, 83-134:1
    """
    examples = _examples()
    if not isinstance(name, str) or name not in examples:
        raise InputError(
            f"There is no example named {quoted(name)}. Choose one of {', '.join(examples)}."
        )
    return examples[name]


def example_names() -> tuple[str, ...]:
    """The names that `example` takes.

    Returns
    -------
    The name of each worked example.

    Examples
    --------
    >>> example_names()[:3]
    ('voice-60', 'voice-120', 'voice-134')
    """
    return tuple(_examples())


@cache
def _examples() -> dict[str, Example]:
    examples = (
        _voice(
            60,
            "0-13:1, 14-42:2, 43-60:1",
            "A lightly loaded voice link, where four states do the work of 61.",
        ),
        _voice(
            120,
            "0-34:1, 35-74:2, 75-120:1",
            "Four states match the curves, yet miss the rare overloads that cause the long waits.",
        ),
        _voice(
            134,
            "0-39:1, 40-82:2, 83-134:1",
            "A voice link at 98% load, whose 135 states reduce to four.",
        ),
        Example(
            "two-regime",
            "Two regimes",
            "Rare floods interrupt long quiet spells, at some 300 times the quiet rate.",
            _two_regime(),
            Partition.parse("0-31:1, 32-49:2, 54-79:2, 80-99:1"),
            Erlang(2, 0.1),
        ),
        Example(
            "random-100",
            "100 random states",
            "Random rates give many time scales, so two states cannot match the curves.",
            BirthDeathMMPP(_RANDOM_BIRTH, _RANDOM_DEATH, _RANDOM_RATES),
            Partition.parse("0-74:1, 76-79:1, 80-81:1, 85-86:1"),
            Erlang(3, 0.75),
        ),
        Example(
            "trunk-overflow",
            "Trunk overflow",
            "Calls that find all 11 trunks busy. The levels just below full hold the memory.",
            trunk_overflow(_merged(on_off(3, 0.1, 0.2, 1.0), poisson(2.0, unit="min")), 11, 3.0),
            Partition.parse("0-19:1, 20-27:1, 28-31:1, 32-35:1, 36-39:1, 40-43:1, 44-47:2"),
            Deterministic(2.0),
        ),
        Example(
            "mixed-classes",
            "Two classes of sources",
            "Four slow sources and nine fast ones. The sets keep the slow class and fit the fast.",
            _merged(on_off(4, 2000.0, 6000.0, 0.06, unit="ms"), on_off(9, 40.0, 60.0, 0.05)),
            Partition.parse("0-9:2, 10-19:2, 20-29:2, 30-39:2, 40-49:2"),
            Deterministic(3.0),
        ),
    )
    return {item.name: item for item in examples}


def _voice(lines: int, partition: str, summary: str) -> Example:
    source = on_off(lines, mean_on=581.8, mean_off=708.8, peak_rate=1 / 20.53, unit="ms")
    return Example(
        f"voice-{lines}",
        f"{lines} voice lines",
        summary,
        source,
        Partition.parse(partition),
        Deterministic(1 / 3),
    )


def _merged(a: MMPP, b: MMPP) -> MMPP:
    return cast(MMPP, superpose(a, b))


def _two_regime() -> BirthDeathMMPP:
    """Two chains of 50 states, a fast one and a slow one, joined by one boundary."""
    i = np.arange(50.0)
    birth = np.concatenate([5 * (49 - i[:-1]), [7], 49 - i[:-1]])
    death = np.concatenate([i[1:], [147], 2 * i[1:]])
    return BirthDeathMMPP(birth, death, np.concatenate([1225 + 25 * i, 4.9 + 0.15 * i]))


# The rates of `random-100`, from the dissertation's Example 4.2.4.
# fmt: off
_RANDOM_BIRTH = (
    0.092, 0.344, 0.995, 0.930, 0.547, 0.817, 0.195, 0.370, 0.467, 0.743,
    0.132, 0.388, 0.066, 0.992, 0.645, 0.769, 0.282, 0.185, 0.329, 0.606,
    0.432, 0.767, 0.295, 0.329, 0.995, 0.705, 0.402, 0.925, 0.995, 0.984,
    0.545, 0.133, 0.729, 0.324, 0.879, 0.659, 0.820, 0.786, 0.071, 0.717,
    0.829, 0.195, 0.953, 0.439, 0.909, 0.545, 0.179, 0.945, 0.240, 0.815,
    0.743, 0.131, 0.227, 0.856, 0.477, 0.458, 0.691, 0.293, 0.873, 0.306,
    0.547, 0.585, 0.858, 0.674, 0.691, 0.688, 0.359, 0.281, 0.099, 0.986,
    0.792, 0.364, 0.342, 0.403, 0.810, 0.717, 0.042, 0.881, 0.937, 0.774,
    0.961, 0.641, 0.942, 0.778, 0.743, 0.896, 0.057, 0.327, 0.516, 0.935,
    0.406, 0.862, 0.863, 0.767, 0.253, 0.873, 0.873, 0.722, 0.924,
)
_RANDOM_DEATH = (
    0.211, 0.851, 0.640, 0.371, 0.465, 0.839, 0.962, 0.303, 0.277, 0.148,
    0.125, 0.451, 0.693, 0.788, 0.786, 0.377, 0.153, 0.513, 0.613, 0.327,
    0.530, 0.938, 0.547, 0.276, 0.736, 0.121, 0.556, 0.457, 0.841, 0.992,
    0.457, 0.891, 0.852, 0.211, 0.590, 0.611, 0.598, 0.331, 0.380, 0.606,
    0.373, 0.380, 0.109, 0.683, 0.273, 0.205, 0.426, 0.762, 0.392, 0.197,
    0.391, 0.313, 0.297, 0.258, 0.120, 0.938, 0.464, 0.115, 0.295, 0.323,
    0.581, 0.344, 0.124, 0.043, 0.910, 0.708, 0.513, 0.965, 0.104, 0.673,
    0.522, 0.219, 0.181, 0.215, 0.390, 0.983, 0.553, 0.260, 0.674, 0.559,
    0.288, 0.397, 0.308, 0.481, 0.037, 0.686, 0.623, 0.634, 0.287, 0.707,
    0.625, 0.617, 0.859, 0.178, 0.075, 0.841, 0.838, 0.774, 0.181,
)
_RANDOM_RATES = (
    2.234, 0.682, 1.781, 1.297, 1.285, 2.167, 2.524, 1.873, 0.312, 1.890,
    2.074, 1.421, 2.422, 0.321, 0.053, 0.984, 1.625, 1.339, 1.564, 0.100,
    1.312, 2.171, 0.213, 1.934, 0.647, 1.620, 1.387, 2.467, 1.428, 0.617,
    0.892, 1.301, 0.175, 0.124, 1.565, 1.494, 1.555, 2.026, 1.912, 1.867,
    1.464, 1.605, 0.195, 1.011, 2.439, 1.260, 2.401, 0.008, 0.847, 2.449,
    0.375, 1.603, 2.224, 1.739, 0.848, 1.690, 0.414, 2.285, 2.119, 2.458,
    0.888, 2.164, 0.368, 1.328, 2.418, 2.480, 2.019, 1.482, 1.047, 0.461,
    1.493, 1.890, 0.047, 1.626, 0.646, 1.261, 0.071, 2.310, 0.164, 0.390,
    2.482, 0.675, 2.526, 0.638, 1.320, 1.386, 1.069, 1.995, 0.704, 0.012,
    1.100, 2.257, 1.512, 2.112, 0.781, 2.034, 0.454, 1.103, 1.777, 0.664,
)
# fmt: on
