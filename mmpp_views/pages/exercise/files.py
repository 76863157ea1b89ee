"""An exercise as a link and a file, and an answer as a file. See `docs/exercises.md`."""

import json
from contextlib import suppress
from typing import NamedTuple

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.reduction import Order
from mmpp_views.pages.exercise.task import Task, identity, marking_of
from mmpp_views.pages.sharing import work as sharing
from mmpp_views.pages.sharing.work import ANSWER, EXERCISE, VERSION, Work, slug
from mmpp_views.workspace.models import label
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import ORDERS, Json, Workspace

MOST_NAME = 100


class Submission(NamedTuple):
    exercise: str
    """The `identity` of the exercise that it answers."""
    name: str
    sets: str
    order: Order


def published(start: Workspace) -> Json:
    """The file's "name" and "text", and the "link" unless the exercise is too large for one."""
    work = Work.of(start, EXERCISE)
    name = f"{slug(Task.of(start).title) or 'exercise'}.mmpp-exercise.json"
    carriers = {"name": name, "text": sharing.work_file(work)}
    with suppress(sharing.TooLargeError):
        carriers["link"] = sharing.link_of(work)
    return carriers


def answer_file(attempt: Workspace, name: str) -> Json:
    """The file's "name" and "text". It holds no figure, since marking would trust none."""
    answer = Submission(identity(attempt), label(name, MOST_NAME), attempt.sets, attempt.order)
    text = json.dumps({"format": ANSWER.format, "version": VERSION} | answer._asdict(), indent=1)
    stem = "-".join(filter(None, map(slug, (Task.of(attempt).title, name)))) or "answer"
    return {"name": f"{stem}.mmpp-answer.json", "text": f"{text}\n"}


def answer_fault(scene: Scene) -> str:
    """Why the sets would not pass, or "". Those that cannot be solved may still be saved."""
    try:
        return Task.of(scene.workspace).fault(marking_of(scene))
    except (ConvergenceError, InputError) as error:
        return str(error)


def read_answer_file(data: bytes) -> Submission:
    """Its name is one printable line. Its sets are checked as they are marked."""
    value, _ = sharing.read_document(data, [ANSWER])
    name = value.get("name") or ""
    match value:
        case {"exercise": str(exercise), "sets": str(sets), "order": order} if (
            order in ORDERS and isinstance(name, str)
        ):
            return Submission(exercise, label(name[:MOST_NAME], MOST_NAME), sets, order)
    raise InputError(
        "The answer is damaged: its exercise, name, sets or order cannot be read. Get it again."
    )
