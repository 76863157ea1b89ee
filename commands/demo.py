"""`mmpp-explorer demo`: one HTML file in which edges can be dragged, with no server."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import mmpp_core as mc

from .options import option, whole, with_groups
from .output import print_written
from .progress import warn, working
from .service import ServiceOptions
from .station import StationOptions, remedies
from .work import HtmlOutput, WorkName, WorkOptions, check_html_output, load_work

Edges = Annotated[
    list[int] | None,
    option(
        "--edge",
        "STATE",
        "An edge that moves, named by the first state on its right. Give it once or twice. "
        "By default, the two nearest to the middle of the arrivals.",
        parser=whole,
    ),
]
Title = Annotated[str, option("--title", "TEXT", "The heading. By default, the model's name.")]
Caption = Annotated[str, option("--caption", "TEXT", "Plain text beneath it.")]


@with_groups
def demo(
    name: WorkName,
    *,
    output: HtmlOutput = Path("demo.html"),
    edges: Edges = None,
    title: Title = "",
    caption: Caption = "",
    work: WorkOptions,
    timing: ServiceOptions,
    room: StationOptions,
) -> None:
    """Write one HTML file in which the sets' edges can be dragged, with no server."""
    from mmpp_views.demo import demo_of
    from mmpp_views.demo.positions import Subject, neatest_row
    from mmpp_views.workspace.models import poor_fit
    from mmpp_views.workspace.scene import Scene
    from mmpp_views.workspace.state import View

    check_html_output(output, name, "demo")
    scene = Scene(load_work(name, work, timing, room))
    subject = Subject.of(scene)
    if not subject.partition.sets:
        raise mc.InputError(
            f"{name} has no sets, so a demo has no edge to drag. Give the model with --sets, such "
            "as --sets '0-9:2', or find them with 'reduce --states 4'."
        )
    if subject.view == View():
        row = neatest_row(subject.process, subject.partition)
        subject = replace(subject, view=View(state_order=row))
    try:
        with working("Solving every position") as progress:
            made = demo_of(subject, edges or None, title or scene.model.title, caption, progress)
    except mc.OverloadError as error:
        raise error.offering(*remedies(scene.queue, error)) from None
    made.write_html(output)
    said = poor_fit(subject.process)  # as the model was read
    warn(each for each in made.warnings if each not in said)
    print_written(output)
    print(made.summary)
