"""The report of the work as it stood when the user asked for it."""

from mmpp_views.pages.sharing.work import file_stem
from mmpp_views.report import report_html
from mmpp_views.server.jobs import Job, Report, file_result
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def write_report(scene: Scene, report: Report) -> Json:
    report(0, "Writing the report")
    return file_result(f"{file_stem(scene.workspace)}-report.html", report_html(scene, report))


REPORT = Job("report", write_report, ())
