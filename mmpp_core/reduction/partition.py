"""Sets of states, what each is to become, and their text: `0-39:1, 40-82:2`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from mmpp_core import display
from mmpp_core.checks import IntArray, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_PARTITION_CHARACTERS

_DASHES = re.compile(r"[\u2010-\u2015\u2212]|\.\.")
_RUN = re.compile(r"([0-9]+)(?:-([0-9]+))?")
_SIZES = {"1": 1, "2": 2, "keep": None}
_SIZE_RULE = "a set becomes 1 state or 2, or is kept"


@dataclass(frozen=True)
class StateSet:
    """Some states of a model, and how many states they are to become.

    Attributes
    ----------
    runs
        (first, last) pairs, ends included. They are sorted, and joined where they touch.
    states
        1, 2, or None for a set that is kept as it is.

    Examples
    --------
    >>> print(StateSet(((7, 7), (0, 3)), states=1))
    0-3+7:1
    """

    runs: tuple[tuple[int, int], ...]
    states: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.states is not None:
            if isinstance(self.states, bool) or self.states not in (1, 2):
                raise InputError(
                    f"states is {quoted(self.states)}, but {_SIZE_RULE}. Use 1, 2 or None."
                )
            object.__setattr__(self, "states", int(self.states))
        object.__setattr__(self, "runs", _joined(_checked_runs(self.runs)))

    @classmethod
    def of(cls, states: "str | StateSet | Iterable[int]") -> "StateSet":
        """One set, from text such as `40-82` or `0-3+7:1`, or from a list of states."""
        if isinstance(states, StateSet):
            return states
        if isinstance(states, str):
            items = _items(states)
            if len(items) > 1 and any(":" in item for item in items):
                raise InputError(
                    f"{quoted(states)} lists several sets, but one is needed, such as 40-82."
                )
            return _parse_set("+".join(items)) if items else cls(())
        try:
            listed = list(islice(states, MAX_BIRTH_DEATH_STATES + 1))
        except TypeError:
            raise InputError(
                f"Expected a set of states, but got {quoted(states)}. "
                "Pass text such as '40-82', or a list such as [0, 1, 7]."
            ) from None
        if listed and isinstance(listed[0], bool | np.bool_):
            raise InputError(
                "The set holds True and False, but it must list the numbers of its states. "
                "Pass np.flatnonzero(mask)."
            )
        return cls(tuple((state, state) for state in listed))

    @classmethod
    def from_indices(cls, indices: IntArray, *, states: int | None = None) -> "StateSet":
        """The set of an array's distinct states, in any order. It is quick for long runs."""
        ascending = np.unique(indices)
        runs = np.split(ascending, np.flatnonzero(np.diff(ascending) > 1) + 1)
        return cls(tuple((run[0], run[-1]) for run in runs if run.size), states=states)

    @property
    def first(self) -> int:
        """The lowest state."""
        return self.runs[0][0]

    @property
    def last(self) -> int:
        """The highest state."""
        return self.runs[-1][1]

    @property
    def indices(self) -> IntArray:
        """Every state, in ascending order."""
        return np.concatenate([np.arange(first, last + 1) for first, last in self.runs])

    @property
    def label(self) -> str:
        """The states alone, as in `0-3+7`."""
        return "+".join(map(_run_text, self.runs))

    def check_within(self, n_states: int) -> None:
        """Refuse the set if a model of `n_states` states lacks one of its states."""
        if self.last >= n_states:
            raise InputError(
                f"The set {self.label} reaches state {self.last}, but the model's states "
                f"are 0 to {n_states - 1}. Keep the set within those."
            )

    def __str__(self) -> str:
        return f"{self.label}:{self.states or 'keep'}"


@dataclass(frozen=True)
class Partition:
    """Sets that share no state, sorted by their first. States in no set are kept.

    Attributes
    ----------
    sets
        The `StateSet`s. `Partition.parse` reads them from text.

    Examples
    --------
    >>> print(Partition.parse("40 - 82 : 2; 0-39:1,"))
    0-39:1, 40-82:2
    """

    sets: tuple[StateSet, ...]

    def __post_init__(self) -> None:
        sets = tuple(self.sets) if isinstance(self.sets, Iterable) else (self.sets,)
        if not all(isinstance(item, StateSet) for item in sets):
            raise InputError(
                f"A partition is made of StateSets, but got {quoted(self.sets)}. "
                "For text, use Partition.parse."
            )
        object.__setattr__(self, "sets", tuple(sorted(sets, key=lambda item: item.first)))
        runs = sorted((run, k) for k, item in enumerate(sets) for run in item.runs)
        for (before, j), (after, k) in pairwise(runs):
            if after[0] <= before[1]:
                shared = _run_text((after[0], min(before[1], after[1])))
                raise InputError(
                    f"The sets {sets[j].label} and {sets[k].label} overlap at {shared}. "
                    "A state belongs to one set only, so shorten one of them."
                )

    @classmethod
    def parse(cls, text: str) -> "Partition":
        """Read `first-last:states` items, ends included, where states is 1, 2 or `keep`.

        `7:1` is a single state, and `0-3+7:1` joins runs into one set. Commas,
        semicolons and white space separate the items. Empty text has no sets.
        """
        if not isinstance(text, str):
            raise InputError(
                f"Expected a partition, but got {quoted(text)}. "
                "Pass text such as '0-39:1, 40-82:2'."
            )
        sets = []
        for item in _items(text):
            sets.append(_parse_set(item))
            if ":" not in item:
                label = sets[-1].label
                raise InputError(
                    f"The set {label} does not say what it becomes. "
                    f"Write {label}:1, {label}:2 or {label}:keep."
                )
        return cls(tuple(sets))

    def check_within(self, n_states: int) -> None:
        """Refuse the partition if it names a state past a model of `n_states` states."""
        for state_set in self.sets:
            state_set.check_within(n_states)

    def __str__(self) -> str:
        return ", ".join(map(str, self.sets))

    _repr_html_ = display.partition


def _items(text: str) -> list[str]:
    if len(text) > MAX_PARTITION_CHARACTERS:
        raise InputError(
            f"The text has {len(text):,} characters, and the limit for sets is "
            f"{MAX_PARTITION_CHARACTERS:,}. Write runs of states as first-last."
        )
    spaced = _DASHES.sub("-", " ".join(text.split()))
    return re.findall(r"[^ ,;]+", re.sub(r" ?([-+:]) ?", r"\1", spaced))


def _parse_set(item: str) -> StateSet:
    body, colon, size = item.partition(":")
    runs = []
    for part in body.split("+"):
        match = _RUN.fullmatch(part)
        if match is None:
            raise InputError(
                f"{quoted(item)} is not a set of states. Write first-last:states, "
                "such as 0-39:1, with whole numbers from 0."
            )
        runs.append((_parse_state(match[1]), _parse_state(match[2] or match[1])))
    if colon and size.lower() not in _SIZES:
        raise InputError(
            f"{quoted(item)} ends in {quoted(colon + size)}, but {_SIZE_RULE}. "
            "End it in :1, :2 or :keep."
        )
    return StateSet(tuple(runs), states=_SIZES.get(size.lower()))


def _parse_state(digits: str) -> int:
    # Past 19 digits the number is refused whatever the rest, and int() has its own limit.
    return int(digits.lstrip("0")[:19] or "0")


def _checked_runs(runs: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    try:
        pairs = [(first, last) for first, last in runs]
    except (TypeError, ValueError):
        raise InputError(
            f"runs is {quoted(runs)}, but it must hold (first, last) pairs, such as ((0, 39),)."
        ) from None
    for pair in pairs:
        first, last = (whole_number(end, "A state", minimum=0) for end in pair)
        if max(first, last) >= MAX_BIRTH_DEATH_STATES:
            raise InputError(
                f"A state is {quoted(max(first, last))}, but no model has more than "
                f"{MAX_BIRTH_DEATH_STATES:,} states. Use the model's own, which count from 0."
            )
        if first > last:
            raise InputError(f"The run {first}-{last} is backwards. Write {last}-{first}.")
        yield first, last


def _joined(runs: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    joined: list[tuple[int, int]] = []
    for first, last in sorted(runs):
        if joined and first <= joined[-1][1]:
            raise InputError(f"State {first} is in the set twice. List each state once.")
        if joined and first == joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], last)
        else:
            joined.append((first, last))
    if not joined:
        raise InputError("The set is empty. Give it at least one state, such as 40-82.")
    return tuple(joined)


def _run_text(run: tuple[int, int]) -> str:
    first, last = run
    return str(first) if first == last else f"{first}-{last}"
