"""Models that enter the dashboard as files or pasted text, and leave it as files."""

import base64
import binascii
import re

import mmpp_core as mc
from mmpp_core.files import ModelReading, format_of, reading_of_file
from mmpp_core.formats import count_text
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import Stream, narrowest, with_verdict
from mmpp_views.figures.theme import Role
from mmpp_views.workspace.items import MAX_UPLOAD_BYTES
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT, label
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

PROMPT = "Choose a file, or drop one here"
TOO_LARGE = (
    f"The limit for an upload is {MAX_UPLOAD_BYTES >> 20} MB. Pack the file with gzip, "
    "or save only the model."
)


def uploaded(contents: str) -> ModelReading:
    """The model in a file that the browser sent as a data URL."""
    encoded = contents.rpartition(",")[2]
    if len(encoded) * 3 // 4 - encoded[-2:].count("=") > MAX_UPLOAD_BYTES:
        raise mc.InputError(TOO_LARGE)
    try:
        data = base64.b64decode(encoded)
    except (binascii.Error, ValueError):
        raise mc.InputError("The upload arrived damaged. Choose the file again.") from None
    return reading_of_file(data)


def usable(process: Stream, unit: str) -> mc.MAP:
    """`process` under another unit's name. A superposition becomes its joint process."""
    if isinstance(process, mc.Superposition):
        if not process.is_small:
            raise mc.InputError(
                f"This is a superposition of {len(process.classes)} classes, with "
                f"{count_text(process.n_states)} joint states, and these pages take up to "
                f"{MAX_GENERAL_STATES:,}. Reduce it with the command mmpp-explorer reduce FILE "
                "--states 8 --queue --output small.json, and open small.json here."
            )
        process = process.joint
    return with_verdict(narrowest(process), process.verdict, unit=label(unit, MAX_UNIT))


def title_of(filename: str) -> str:
    """A model's name from its file's.

    >>> title_of("web server.csv.gz")
    'web server'
    """
    return label(re.sub(r"\.\w{1,4}(\.gz)?$", "", filename)[:MAX_TITLE], MAX_TITLE)


def offered(scene: Scene) -> dict[Role, mc.MAP]:
    """The models that can be downloaded. Sets that do not aggregate leave the others."""
    processes = {Role.ORIGINAL: scene.original}
    try:
        if scene.aggregated is not scene.original:
            processes[Role.AGGREGATED] = scene.aggregated
    except (mc.InputError, mc.ConvergenceError):
        pass
    return processes | scene.fits


def download(scene: Scene, which: str, ending: str) -> Json:
    """The data for a `dcc.Download`. MATLAB can run a script only if its name is an identifier."""
    processes = {role.name.lower(): process for role, process in offered(scene).items()}
    if which not in processes:
        raise mc.InputError("That model is no longer in this work. Choose another.")
    stem = re.sub(r"[^a-z0-9]+", "_", scene.model.title.lower()).strip("_")[:40]
    name = "_".join(filter(None, (which, stem))) + ending
    content = base64.b64encode(format_of(name).content(processes[which])).decode()
    return {"content": content, "filename": name, "base64": True}
