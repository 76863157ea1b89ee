"""A report: one HTML file that opens offline, with the work and the Python that reproduces it."""

from mmpp_views.figures.theme import LIGHT
from mmpp_views.report import page, sections
from mmpp_views.report.findings import findings
from mmpp_views.server.jobs import Report, silent
from mmpp_views.workspace.scene import Scene


def report_html(scene: Scene, report: Report = silent) -> str:
    """The report on the scene's model, sets and queue. It is light, whatever the screen."""
    scene = Scene(scene.workspace, LIGHT)
    scene.check()
    found = findings(scene, report)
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
        },
    )
