"""A report: one HTML file that opens offline, with the work and the Python that reproduces it."""

from mmpp_views.figures.theme import LIGHT
from mmpp_views.report import page, sections
from mmpp_views.report.findings import findings
from mmpp_views.report.size import size_section
from mmpp_views.server.jobs import Report, part_of, silent
from mmpp_views.workspace.scene import Scene


def report_html(scene: Scene, report: Report = silent) -> str:
    """The report on the scene's model, sets and queue. It is light, whatever the screen.

    It has the Size page's answer if that page was used, or is "sized" among the scene's arguments.
    """
    sized = bool(scene.workspace.size or scene.arguments.get("sized"))
    scene = Scene(scene.workspace, LIGHT)
    scene.check()
    found = findings(scene, part_of(report, 0, 0.5 if sized else 1))
    size = size_section(scene, part_of(report, 0.45, 0.45)) if sized else []
    report(0.9, "Drawing the plots")
    return page.document(
        scene.model.title or "Untitled model",
        sections.headline(found),
        {
            "Model": sections.model(scene),
            "Sets": sections.sets(scene, found),
            "Curves and their errors": sections.curves(found),
            "Queue": sections.queue(scene, found),
            "Reproduce it in Python": sections.python(scene, found),
            "Size": size,
        },
    )
