"""Decides which of a form's texts the work can take, judging them together."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from mmpp_core.errors import InputError
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

Changes = Callable[[str, str, Scene], Json]
"""From a control's name and text to new values by path. It judges that text alone."""


class Review(NamedTuple):
    changes: Json
    scene: Scene
    """After the changes."""
    refused: dict[str, InputError]


def review(
    request: Json,
    drafts: Mapping[str, str],
    changes: Changes,
    check: Callable[[Scene], object],
    *,
    typed: Collection[str],
) -> Review:
    """Apply all of `drafts` in their order, or else as many as are valid singly or in pairs.

    `check` judges the work after any draft that is `typed`. A choice is always taken, since the
    page can say what is wrong with it only once it is made.
    """
    accepted: Json = {}
    left = list(drafts)
    refused: dict[str, InputError] = {}

    def attempt(names: Sequence[str]) -> Json:
        made = dict(accepted)
        for name in names:
            made |= changes(name, drafts[name], Scene.read(_changed(request, made)))
        if any(name in typed for name in names):
            check(Scene.read(_changed(request, made)))
        return made

    while left:
        for names in dict.fromkeys([tuple(left), *combinations(left, 1), *combinations(left, 2)]):
            try:
                accepted = attempt(names)
            except InputError as error:
                if len(names) == 1:
                    refused[names[0]] = error
            else:
                left = [name for name in left if name not in names]
                break
        else:
            break
    scene = Scene.read(_changed(request, accepted))
    return Review(accepted, scene, {name: refused[name] for name in left})


def _changed(work: Json, changes: Json) -> Json:
    for path, value in changes.items():
        work = _with(work, path, value)
    return work


def _with(parent: Json, path: str, value: Any) -> Json:
    key, _, rest = path.partition(".")
    return parent | {key: _with(parent.get(key) or {}, rest, value) if rest else value}
