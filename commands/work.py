"""What a report or a demo is of: a file of saved work, or a model and the flags."""

from dataclasses import replace
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

import mmpp_core as mc

from .model import load_model, warn_of_fit
from .options import option
from .output import check_output
from .progress import remark
from .service import ServiceOptions, service_json
from .sets import PairOrder, Sets, choose_sets
from .station import Arrivals, StationOptions, choose_station

if TYPE_CHECKING:
    from mmpp_core.examples import Example
    from mmpp_core.queues import QueueSetup
    from mmpp_views.workspace.state import Json, Workspace

WorkName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="An example's name, such as voice-134, a model file, or a file of saved work.",
    ),
]
HtmlOutput = Annotated[Path, option("--output", "FILE", "The .html file to write.")]


class WorkOptions(NamedTuple):
    sets: Sets = None
    order: PairOrder = "high-first"
    arrivals: Arrivals = None


def check_html_output(output: Path, name: str, what: str) -> None:
    from mmpp_core.checks import quoted

    if output.suffix.lower() not in (".html", ".htm"):
        raise mc.InputError(
            f"--output is {quoted(str(output))}, but a {what} is HTML. End its name with .html."
        )
    check_output(output, name, "model")


def load_work(
    name: str, work: WorkOptions, timing: ServiceOptions, room: StationOptions
) -> "Workspace":
    from mmpp_views.workspace.scene import Scene
    from mmpp_views.workspace.state import Workspace

    if workspace := _saved_work(name):
        usual = WorkOptions(arrivals=work.arrivals), ServiceOptions(), StationOptions()
        if (work, timing, room) != usual:
            raise mc.InputError(
                "Saved work has its own sets and queue. Leave out the flags that set them."
            )
        warn_of_fit(name, Scene(workspace).original)
    else:
        model, sets = load_model(name), work.sets
        if sets in (None, "example"):
            sets = str(choose_sets(model, sets) if sets else model.partition)
        queue = _described_queue(choose_station(model.source, model.service, timing, room))
        workspace = Workspace(_described_model(model), sets or "", work.order, queue)
    if work.arrivals:
        return replace(workspace, queue=workspace.queue | {"arrivals": str(work.arrivals)})
    return workspace


def _saved_work(name: str) -> "Workspace | None":
    """None unless `name` is a file of saved work, whose format stands at its head."""
    from mmpp_core.files import decoded
    from mmpp_views.pages.sharing.work import FORMAT, MAX_WORK_FILE_BYTES, read_work_file

    if name in mc.example_names() or not isfile(name):  # noqa: PTH113 (a name may be too long)
        return None
    try:
        if f'"{FORMAT}"' not in decoded(head_of(name, 2**20)):
            return None
    except mc.InputError:
        return None  # The reader of models takes the file, or says what is wrong with it.
    return read_work_file(head_of(name, MAX_WORK_FILE_BYTES + 1)).workspace


def head_of(path: str | Path, size: int) -> bytes:
    from mmpp_core.files import open_file

    with open_file(path, "rb") as file:
        return file.read(size)


def _described_model(model: "Example") -> "Json":
    from mmpp_views.workspace.models import MAX_TITLE, describe_item

    if model.name in mc.example_names():
        return {"kind": "example", "name": model.name}
    return describe_item(Path(model.name).name[:MAX_TITLE], model.source)[0]


def _described_queue(station: "QueueSetup") -> "Json":
    from mmpp_views.workspace.queue import GROUPS, equally_likely

    service = service_json(station.service)
    if isinstance(station.service, mc.Empirical):
        remark(f"The service times are taken as {GROUPS} groups, each at its mean.")
        service["shape"] = equally_likely(station.service.times, station.service.weights)
    return {
        **station.options(),
        "kind": service["kind"],
        "shape": service.get("phases", service.get("shape")),
        "mean": service["mean"],
        "overload": [[n, each.mean] for n, each in station.overload],
    }
