"""One row of a benchmark's table.

A benchmark is a module of this package with a list of `JOBS` (see `_jobs.py`), or, if it measures
in its own way, with a `run() -> list[Result]`. One that cannot run here says why in `SKIPPED`.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from benchmarks._isolation import Memory, peak_memory_of

__all__ = ["Memory", "Result", "peak_memory_of"]


@dataclass(frozen=True)
class Result:
    """One job, our figure and a baseline's, in the same `unit`. Smaller figures are better.

    The target is `faster=100` (the baseline takes at least 100 times ours) or `within=1.5` (ours
    is at most 1.5 times the baseline); a row with neither only informs. `error` is our relative
    error against the `reference`. Past `tolerance` it misses the target, however quick we were.
    """

    job: str
    ours: float
    baseline_name: str
    baseline: float
    _: KW_ONLY
    unit: Literal["s", "MB"] = "s"
    faster: float | None = None
    within: float | None = None
    error: float | None = None
    tolerance: float = 1e-6
    size: str = ""
    reference: str = ""
    memory: Memory | None = None
    baseline_memory: Memory | None = None
    baseline_error: float | None = None
    stopped: Literal["ours", "baseline"] | None = None
    """Which side was stopped at a cap, so that its figure is only a lower bound."""

    @property
    def ratio(self) -> float:
        """The ratio that the target speaks of."""
        return self.ours / self.baseline if self.faster is None else self.baseline / self.ours

    @property
    def target(self) -> str:
        """The target in words, or "" without one."""
        if self.faster is not None:
            return f"at least {self.faster:g}"
        return "" if self.within is None else f"at most {self.within:g}"

    @property
    def met(self) -> bool | None:
        """None for a correct row without a target, or whose baseline stopped too soon to tell."""
        if self.stopped == "ours" or not (self.error is None or self.error <= self.tolerance):
            return False
        if self.faster is not None:
            met = self.ratio >= self.faster
        elif self.within is not None:
            met = self.ratio <= self.within
        else:
            return None
        return None if self.stopped and not met else met
