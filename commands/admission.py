"""`plan --class`: whether one more source of each class fits, and the admissible region."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.formats import duration, rate

from .link import ChosenLink, LinkOptions, choose_source, link_for
from .options import option, real, whole
from .output import facts, table
from .progress import remark, working

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mmpp_core.planning import AdmissibleRegion, Admission

Classes = Annotated[
    list[str] | None,
    option(
        "--class",
        "COUNT:SOURCE",
        "One of up to eight classes of sources, in place of MODEL. SOURCE is 'voice', a model, or "
        "an on-off source's ON:OFF:PEAK.",
    ),
]
Region = Annotated[
    bool | None,
    typer.Option(
        "--region/--no-region",
        help="Print the admissible region of the first two classes. By default, if there are two.",
    ),
]
_FORMS = "such as 50:voice, 4:video.json, or 4:100:900:0.4 for on-off sources"


class ChosenClass(NamedTuple):
    title: str
    source: "mc.MAP | mc.VoiceLine"
    copies: int

    @property
    def verdict(self) -> str | None:
        return self.source.verdict if isinstance(self.source, mc.MAP) else None


def choose_classes(texts: list[str], options: LinkOptions) -> tuple[list[ChosenClass], ChosenLink]:
    """The classes, and their link. Its data has the classes' service time."""
    from mmpp_core.planning import MOST_CLASSES

    if len(texts) > MOST_CLASSES:
        raise InputError(
            f"--class is given {len(texts):,} times, and the limit is {MOST_CLASSES}. Make one "
            "class of the sources that are most alike."
        )
    if options.data_packet is not None:
        raise InputError(
            "With --class, all packets have the size --packet. Leave out --data-packet."
        )
    parts = [_parsed(text) for text in texts]
    voices = [source == "voice" for _, source in parts]
    if options.line is not None and not any(voices):
        raise InputError("--line is for a class of voice lines, such as --class 50:voice. Add one.")
    named = {
        name: choose_source(None, options.line) if name == "voice" else choose_source(name, None)
        for _, name in parts
        if isinstance(name, str)
    }
    unit = max((source.unit for _, source in named.values()), default="ms")
    classes = [
        ChosenClass(*(named[name] if isinstance(name, str) else _on_off(*name, unit)), copies)
        for copies, name in parts
    ]
    for name, (_, source) in named.items():
        if unit and not source.unit:
            remark(f"{name} has no time unit, so it is taken to be in {unit}, as the others are.")
    lead = max((each.source for each in classes), key=lambda source: source.unit)
    chosen = link_for("Classes of sources", lead, options, voice=all(voices))
    data = chosen.link.data and (chosen.link.data_rate, chosen.link.service)
    return classes, chosen._replace(link=replace(chosen.link, data=data))


def _parsed(text: str) -> tuple[int, str | tuple[float, float, float]]:
    from mmpp_core.checks import quoted

    count, _, source = text.partition(":")
    try:
        copies, numbers = whole(count), source.split(":")
        if copies >= 0 and source and len(numbers) < 3:
            return copies, source
        on, off, peak = map(real, numbers)
        if copies >= 0 and min(on, off, peak) > 0:
            return copies, (on, off, peak)
    except (ValueError, typer.BadParameter):
        pass
    raise InputError(
        f"--class is {quoted(text)}, but it must be a count of 0 or more and a source, {_FORMS}, "
        "whose mean on and off times and peak rate are above 0."
    )


def _on_off(on: float, off: float, peak: float, unit: str) -> "tuple[str, mc.MAP]":
    title = f"On {duration(on, unit)}, off {duration(off, unit)}, peak {rate(peak, unit)}"
    return title, mc.on_off(1, on, off, peak, unit=unit)


def solve(
    classes: list[ChosenClass], chosen: ChosenLink, asked: dict[str, Any], *, region: bool | None
) -> "tuple[Admission, AdmissibleRegion | None]":
    """`asked` has the target and the method, as `mc.admit` takes them."""
    if region and len(classes) < 2:
        raise InputError("--region needs two classes. Add another --class.")
    given = [(each.source, each.copies) for each in classes], chosen.link.service
    asked = asked | {"data_rate": chosen.link.data_rate}
    with working("Trying one more of each class") as progress:
        found = mc.admit(*given, **asked, progress=progress)
    if not (len(classes) == 2 if region is None else region):
        return found, None
    with working("Tracing the admissible region") as progress:
        try:
            return found, mc.admissible_region(*given, **asked, progress=progress)
        except InputError as error:
            raise InputError(f"{error} Or add --no-region.") from None


def answer_json(
    classes: list[ChosenClass], found: "Admission", region: "AdmissibleRegion | None"
) -> dict[str, Any]:
    return {
        "classes": [{"source": c.title, "count": c.copies, "verdict": c.verdict} for c in classes],
        "now": asdict(found.now),
        "one_more": [asdict(each) for each in found.one_more],
        "boundary": region and [asdict(point) for point in region.boundary],
    }


def answer_blocks(
    classes: list[ChosenClass], found: "Admission", region: "AdmissibleRegion | None"
) -> "list[RenderableType]":
    from mmpp_views.figures.admission import HEADINGS, NO_REGION, outcome_cells, point_cells

    names = ["As given", *(f"One more of class {k + 1}" for k in range(len(classes)))]
    outcomes = zip(names, [found.now, *found.one_more], strict=True)
    rows = [(name, *outcome_cells(each)) for name, each in outcomes]
    blocks = [table("Does it fit?", ["Sources", *HEADINGS], rows)]
    if region and region.boundary:
        headings = ["Class 1", "Most of class 2", "Basis", "By effective bandwidths"]
        title = "Admissible region" + ", with the other classes as given" * (len(classes) > 2)
        blocks.append(table(title, headings, map(point_cells, region.boundary)))
    elif region:
        blocks.append(facts("Admissible region", {"Empty": NO_REGION}))
    verdicts = {f"Class {k}": c.verdict for k, c in enumerate(classes, 1) if c.verdict}
    return blocks + [facts("Verdicts on the fits", verdicts)] * bool(verdicts)


def class_facts(classes: list[ChosenClass]) -> dict[str, str]:
    return {f"Class {k}": f"{each.copies:,} × {each.title}" for k, each in enumerate(classes, 1)}
