"""Component ids. Each is declared once, as an annotation, and its text is derived."""

from typing import ClassVar


class Ids:
    """A group of ids: `sets_field: str` under the prefix "aggregate" is "aggregate-sets-field"."""

    declared: ClassVar[dict[str, dict[str, str]]] = {}
    """Every id by prefix and name, which the scripts in `assets` read as `mmpp.ids`."""

    def __init_subclass__(cls, *, prefix: str) -> None:
        ids = {name: f"{prefix}-{name.replace('_', '-')}" for name in cls.__annotations__}
        Ids.declared[prefix] = ids
        for name, text in ids.items():
            setattr(cls, name, text)


def download_id(plot: str, kind: str) -> str:
    """The id of the item that downloads `plot` as "csv", "svg" or "png", or of its "menu"."""
    return f"{plot}-download-{kind}"


def job_id(name: str) -> str:
    """The id of the bar that shows a job's progress."""
    return f"job-{name}"


def request_id(component: str) -> str:
    """The id of the store through which `component` asks the server for something."""
    return f"{component}-request"


class Shell(Ids, prefix="shell"):
    provider: str
    location: str
    links: str
    page: str
    stored: str
    opened: str
    workspace: str
    edit: str
    screen: str
    results: str
    undo: str
    redo: str
    theme: str
    present: str
    notice: str
    file: str
    image: str
