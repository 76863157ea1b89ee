"""The demo of the work as it stood when the user asked for it."""

from mmpp_views.demo import demo_of
from mmpp_views.demo.positions import Subject
from mmpp_views.pages.sharing.work import file_stem
from mmpp_views.server.jobs import Job, Report, file_result
from mmpp_views.workspace.queue import check_stable
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def write_demo(scene: Scene, report: Report) -> Json:
    """Its arguments are the dialog's "edges", "title" and "caption"."""
    report(0, "Solving every position")
    check_stable(scene.queue, scene.original)
    given = scene.arguments
    demo = demo_of(
        Subject.of(scene),
        given.get("edges"),
        given.get("title") or scene.model.title,
        given.get("caption", ""),
        lambda done: report(done, "Solving every position"),
    )
    written = file_result(f"{file_stem(scene.workspace)}-demo.html", demo.html)
    return written | {"summary": demo.summary, "warnings": demo.warnings}


DEMO = Job("demo", write_demo, ())
