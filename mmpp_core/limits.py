"""The largest inputs that the library accepts."""

from mmpp_core.errors import InputError
from mmpp_core.formats import count_text

MAX_BIRTH_DEATH_STATES = 5_000
MAX_CAPACITY = 1_000_000
MAX_CAPACITY_ENTRIES = 200_000_000
MAX_CLASSES = 100
MAX_EVENTS = 20_000_000
MAX_FILE_BYTES = 500_000_000
MAX_FIT_ENTRIES = 160_000_000
MAX_FIT_MAP_STATES = 20
MAX_FIT_STARTS = 1_000
MAX_FIT_STATES = 30
MAX_GENERAL_STATES = 1_500
MAX_MATCHED_PHASES = 200
MAX_PARTITION_CHARACTERS = 200_000
MAX_TUNED_STATES = 12
MAX_RATE = 1e100
"""Sums and cubes of larger rates would overflow."""


def check_state_count(count: int, *, birth_death: bool) -> None:
    """Refuse a model of `count` states if that is past the limit for its kind."""
    limit = MAX_BIRTH_DEATH_STATES if birth_death else MAX_GENERAL_STATES
    if count > limit:
        kind = "a birth-death MMPP" if birth_death else "a general MMPP or MAP"
        raise InputError(
            f"The model would have {count_text(count)} states, and the limit for {kind} is "
            f"{limit:,}. Use fewer states or fewer sources."
        )


def check_event_count(count: int) -> None:
    """Refuse a trace that would list `count` events if that is past the limit."""
    if count > MAX_EVENTS:
        raise InputError(
            f"The trace would have {count_text(count)} events, and the limit is {MAX_EVENTS:,}. "
            "Use a shorter stretch."
        )


def check_file_size(size: int) -> None:
    """Refuse a file that holds at least `size` bytes, unpacked, if that is past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file holds more than {MAX_FILE_BYTES // 10**6} MB once unpacked, which is the "
            "limit. Save only the part that you need."
        )


def largest_capacity(states: int) -> int:
    """The largest capacity of a queue whose source has this many states."""
    return min(MAX_CAPACITY, MAX_CAPACITY_ENTRIES // states**2)


def check_capacity(capacity: int, states: int) -> None:
    """Refuse a queue's capacity if that is past the limit for its source."""
    if capacity > largest_capacity(states):
        raise InputError(
            f"capacity is {count_text(capacity)}, and the limit for this source is "
            f"{largest_capacity(states):,}: at most {MAX_CAPACITY:,}, and capacity × states² at "
            f"most {MAX_CAPACITY_ENTRIES:,}. Lower it, use fewer states, or leave the capacity out."
        )
