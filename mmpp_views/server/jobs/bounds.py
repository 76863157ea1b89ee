"""How much of the machine the jobs may take. Each bound has an environment variable."""

import os

from mmpp_core.errors import InputError


def _setting(name: str, default: int) -> int:
    text = os.environ.get(name, str(default))
    if not text.isdecimal() or not int(text):
        raise InputError(f"{name} is {text!r}, but it must be a whole number above 0, or unset.")
    return int(text)


def most_jobs() -> int:
    """At once, for all the server's workers together."""
    return _setting("MMPP_EXPLORER_JOBS", max(2, (os.cpu_count() or 2) // 2))


def most_seconds() -> int:
    return _setting("MMPP_EXPLORER_JOB_SECONDS", 300)


def most_megabytes() -> int:
    return _setting("MMPP_EXPLORER_JOB_MEGABYTES", 3000)
