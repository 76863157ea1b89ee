"""Long work, which runs in a process of its own while the page stays live.

The browser starts a job, polls it, and keeps its result under the parts of the workspace that it
depends on. A request that watches `job.path` carries that result, so the server need keep nothing.

A job starts from its button, or else by this path: `Job.result` raises `PendingError`; the callback
hands that to `transport.request_missing`, which names the job in a header of the reply; and the
browser posts to `job_route`, which calls `runner.start`.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Protocol

from mmpp_core.errors import InputError
from mmpp_views.workspace.scene import Scene


class Report(Protocol):
    """Takes the share of the work that is done, what is going on, and the result so far."""

    def __call__(self, done: float, note: str = "", partial: Any = None) -> None: ...


def silent(done: float, note: str = "", partial: Any = None) -> None:
    """A `Report` for work that nobody watches."""


def part_of(report: Report, start: float, share: float, about: str = "") -> Report:
    """For a step that is `share` of the work, and begins when `start` of it is done."""

    def step(done: float, note: str = "", partial: Any = None) -> None:
        report(start + done * share, note or about, partial)

    return step


def file_result(name: str, text: str) -> dict[str, Any]:
    """The result of a job that writes a file, which `assets/sharing.js` saves.

    The text goes as an item, since a job's other results travel with later requests.
    """
    key = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    return {"edit": {}, "items": {key: text}, "item": key, "name": name}


class PendingError(LookupError):
    """The result is not there yet. `transport.request_missing` has the browser start its job."""

    def __init__(self, job: "Job") -> None:
        super().__init__(job.name)
        self.job = job


@dataclass(frozen=True)
class Job:
    """`task` is a module-level function whose result is JSON, and depends only on `paths`.

    A result with the key "edit" holds the changes of `callbacks.wiring.edit`, and perhaps "items".
    The browser applies them once, as they arrive, after showing in turn any changes listed under
    "play". A task's module should not import Dash, which would double the time that its process
    takes to start.
    """

    declared: ClassVar[dict[str, "Job"]] = {}

    name: str
    task: Callable[[Scene, Report], Any]
    paths: tuple[str, ...]
    _: KW_ONLY
    quick: Callable[[Scene], bool] | None = None
    """Makes the job automatic: done on the spot if this says so, and else started when a panel
    needs it. Without it, the job waits for its button."""
    uses: tuple["Job", ...] = ()
    """Jobs whose results the task reads."""

    def __post_init__(self) -> None:
        self.declared[self.name] = self

    @property
    def path(self) -> str:
        """What a panel watches to get the result."""
        return f"results.{self.name}"

    def has_result(self, scene: Scene) -> bool:
        outcome = scene.results.get(self.name)
        return isinstance(outcome, Mapping) and outcome.get("value") is not None

    def result(self, scene: Scene) -> Any:
        """The result, whole or so far. None if the job waits for its button, or failed after it."""
        if self.quick and self.quick(scene):
            return self.task(scene, silent)
        outcome = scene.results.get(self.name)
        outcome = outcome if isinstance(outcome, Mapping) else {}
        if self.quick and outcome.get("value") is None:
            raise InputError(str(outcome["error"])) if "error" in outcome else PendingError(self)
        return outcome.get("value")


def declarations() -> dict[str, Any]:
    """What `assets/jobs.js` knows of each job."""
    return {
        name: {
            "paths": job.paths,
            "automatic": job.quick is not None,
            "uses": [other.name for other in job.uses],
        }
        for name, job in Job.declared.items()
    }
