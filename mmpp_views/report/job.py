"""The report of the work as it stood when the user asked for it."""

import hashlib

from mmpp_views.pages.sharing.work import file_stem
from mmpp_views.report import report_html
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def write_report(scene: Scene, report: Report) -> Json:
    """It goes as an item, since a job's other results travel with later requests."""
    report(0, "Writing the report")
    text = report_html(scene, report)
    key = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    name = f"{file_stem(scene.workspace)}-report.html"
    return {"edit": {}, "items": {key: text}, "item": key, "name": name}


REPORT = Job("report", write_report, ())
