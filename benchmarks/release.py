"""Queues of voice lines, against the last release, which is unpacked from the history.

Each side has a fresh process, and imports the library only there, from its own folder.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job

RELEASE = "c7aebd3"
_ROOT = Path(__file__).resolve().parents[1]

_Work = Callable[[ModuleType, int], Any]


@cache
def _unpacked() -> TemporaryDirectory[str]:
    """It is removed when the benchmarks end."""
    folder = TemporaryDirectory()
    archive = Path(folder.name, "release.zip")
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "mmpp_core"], cwd=_ROOT, check=True)
    shutil.unpack_archive(archive, folder.name)
    return folder


def _has_history() -> bool:
    command = ["git", "cat-file", "-e", f"{RELEASE}:mmpp_core"]
    found = shutil.which("git") and subprocess.run(
        command, cwd=_ROOT, capture_output=True, check=False
    )
    return bool(found and not found.returncode)


def with_release(states: int) -> tuple[int, str]:
    return states, _unpacked().name


def _ours(work: _Work, given: tuple[int, str]) -> Any:
    return work(import_module("mmpp_core"), given[0])


def _released(work: _Work, given: tuple[int, str]) -> Any:
    states, folder = given
    if folder not in sys.path:
        sys.path.insert(0, folder)
    library = import_module("mmpp_core")
    if not str(library.__file__).startswith(folder):
        raise RuntimeError(f"The library came from {library.__file__}, and not from the release.")
    return work(library, states)


def _voice(mc: ModuleType, states: int) -> Any:
    """The lines of the examples. `_voice.py` would import this checkout's library."""
    return mc.on_off(states - 1, 581.8, 708.8, 1 / 20.53)


def _mean_wait(mc: ModuleType, states: int) -> Any:
    source = _voice(mc, states)
    return mc.solve_queue(source, mc.Deterministic(0.98 / source.mean_rate)).wait.mean()


def _least_buffer(mc: ModuleType, states: int) -> Any:
    packet = mc.Deterministic(40 / (states - 1))
    return mc.least_buffer(_voice(mc, 2), states - 1, packet, 1e-6, loss=True).value


def _percentile(mc: ModuleType, states: int) -> Any:
    source = _voice(mc, states)
    usual, faster = (mc.Deterministic(load / source.mean_rate) for load in (0.9, 0.8))
    return mc.solve_queue(source, usual, overload={11: faster}).wait.ppf(0.999)


def _length_tail(mc: ModuleType, states: int) -> Any:
    return mc.solve_queue(_voice(mc, states), mc.Gamma(0.5, 40 / (states - 1))).length.sf(10)


def _tuned(mc: ModuleType, states: int, **options: Any) -> Any:
    """The worst error that six states report."""
    service = mc.Deterministic(1.0)
    return mc.reduce(_voice(mc, states), states=6, service=service, **options).errors.worst


def tuning_in_release(given: tuple[int, str]) -> Any:
    """Six states for 120 voice lines, tuned to the mean. `given` is from `with_release`."""
    return _released(_tuned, (121, given[1]))


def _job(name: str, work: _Work, states: int) -> Job:
    release = Side("The last release", partial(_released, work))
    return Job(
        name,
        Side("This checkout", partial(_ours, work)),
        [Baseline(release, faster=5)],
        sizes=(states,),
        of="states",
        warm_up=4,
        given=with_release,
        references=[release],
    )


SKIPPED = "" if _has_history() else f"it needs git, and a clone with the commit {RELEASE}"
JOBS = [
    _job("Mean wait", _mean_wait, 1350),
    _job("`least_buffer` for a loss of 1e-6", _least_buffer, 121),
    _job("99.9th percentile with a threshold", _percentile, 61),
    _job("`length.sf(10)`, gamma service", _length_tail, 121),
    Job(
        "Tune six states to the 99.9th percentile",
        Side("This checkout", partial(_ours, partial(_tuned, percentiles=(0.999,)))),
        [Baseline(Side("The last release, to the mean", partial(_released, _tuned)), within=3)],
        sizes=(61, 121, 501),
        of="states",
        warm_up=9,
        given=with_release,
    ),
]
