"""`mmpp-explorer report`: a model, its sets and its queue as one HTML file."""

from pathlib import Path

from .options import with_groups
from .output import print_written
from .progress import working
from .service import ServiceOptions
from .station import StationOptions
from .work import HtmlOutput, WorkName, WorkOptions, check_html_output, load_work


@with_groups
def report(
    name: WorkName,
    *,
    output: HtmlOutput = Path("report.html"),
    work: WorkOptions,
    timing: ServiceOptions,
    room: StationOptions,
) -> None:
    """Write one HTML file with the plots, the errors, the queue and the Python behind them."""
    from mmpp_core.files import open_file
    from mmpp_views.report import report_html
    from mmpp_views.workspace.scene import Scene

    check_html_output(output, name, "report")
    scene = Scene(load_work(name, work, timing, room))
    with working("Writing the report") as progress:
        html = report_html(scene, lambda done, note="", partial=None: progress(done))
    with open_file(output, "wb") as file:
        file.write(html.encode())
    print_written(output)
