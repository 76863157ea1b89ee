"""The report's section on the Size page's answer."""

import mmpp_core as mc
from mmpp_core.display import facts
from mmpp_views.figures.theme import LIGHT
from mmpp_views.figures.wording import on_page
from mmpp_views.pages.size.jobs import Search
from mmpp_views.pages.size.plots import DRAWINGS
from mmpp_views.report.page import paragraph, plot
from mmpp_views.server.jobs import Report, part_of
from mmpp_views.workspace.scene import Scene


def size_section(scene: Scene, report: Report) -> list[str]:
    """A question that has no answer gives its reason, and the rest of the report stands."""

    def working(done: float, note: str = "", partial: object = None) -> None:
        report(done, "Sizing")  # A result so far would be taken for the report's.

    try:
        search = Search(scene, part_of(working, 0, 0.3))
        found = search.details(part_of(working, 0.3, 0.3), search.answer())
        growth = search.growth(part_of(working, 0.6, 0.4))
    except (mc.InputError, mc.ConvergenceError) as error:
        return [paragraph(f"The Size page has no answer. {on_page(error)}", style="warning")]
    blocks = [paragraph(found["sentence"], style="sentence")]
    blocks += [paragraph(text, style="warning") for text in found["warnings"]]
    blocks += [facts("", dict(found["facts"])), paragraph(" ".join(found["notes"]), style="note")]
    for name, (title, caption, draw) in DRAWINGS.items():
        if "error" in found.get(name, {}):
            blocks.append(paragraph(f"{title}: {found[name]['error']}", style="warning"))
        elif name in found:
            blocks.append(plot(draw(found, LIGHT).figure, caption, height=300))
    blocks.append(paragraph(growth["lead"]))
    for label, need, fits, note in growth["rows"]:
        blocks += [paragraph(f"{label}: {need}", style="sense"), paragraph(fits, style="note")]
        blocks += [paragraph(note, style="warning")] * bool(note)
    return blocks
