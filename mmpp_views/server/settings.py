"""What the environment sets: BLAS's threads, the URL prefix, and the bounds on jobs.

The server reads these before it imports NumPy, so this module must not import the library.
"""

import os
import re

BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

PREFIX_VARIABLE = "MMPP_EXPLORER_URL_PREFIX"


def use_one_blas_thread(*, force: bool = False) -> None:
    """Keep BLAS on one thread, here and in child processes. Call it before importing NumPy.

    Many small solves side by side are slower when each has a pool of its own. A user's own
    setting stands, unless `force` is given.
    """
    if force or not any(name in os.environ for name in BLAS_VARIABLES):
        os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))


def url_prefix() -> str:
    """The path under which a proxy shows the dashboard, such as /mmpp/, or else a lone slash."""
    text = os.environ.get(PREFIX_VARIABLE, "")
    prefix = f"/{text.strip('/')}/".replace("//", "/")
    if not re.fullmatch(r"/(?!assets/)([A-Za-z0-9~][A-Za-z0-9_.~-]*/)*", prefix):
        raise input_error(
            f"The URL prefix is {text!r}, but it must be a path of letters, digits, dots and "
            "hyphens that does not start with /assets. Try /mmpp."
        )
    return prefix


def _positive_integer(name: str, default: int) -> int:
    text = os.environ.get(name, str(default))
    if not text.isdecimal() or not int(text):
        raise input_error(f"{name} is {text!r}, but it must be a whole number above 0, or unset.")
    return int(text)


def most_jobs() -> int:
    """The jobs that may run at once, for all the server's workers together."""
    return _positive_integer("MMPP_EXPLORER_JOBS", max(2, (os.cpu_count() or 2) // 2))


def most_seconds() -> int:
    """The time that one job may take."""
    return _positive_integer("MMPP_EXPLORER_JOB_SECONDS", 300)


def most_megabytes() -> int:
    """The memory that one job may take."""
    return _positive_integer("MMPP_EXPLORER_JOB_MEGABYTES", 3000)


def input_error(message: str) -> Exception:
    """An `InputError`. It is imported only when needed, since it brings NumPy and SciPy."""
    from mmpp_core.errors import InputError

    return InputError(message)
