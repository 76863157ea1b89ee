"""`mmpp-explorer plan`: the most sources, the least buffer or the least link rate for a target.

With `--class` the question is that of `admission`.
"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.formats import count, duration, link_rate, number, rate, rounded_up
from mmpp_views.figures import words

from . import admission
from .admission import Classes, Region
from .link import ChosenLink, LinkOptions, SourceName, choose_link
from .options import option, real, whole, with_groups
from .output import AsJson, facts, print_blocks, print_json
from .progress import warn, working
from .verdict import verdict_blocks

if TYPE_CHECKING:
    from mmpp_core.planning import Plan

WAIT_MS, PROBABILITY = 10.0, 1e-3
_OPTIMISTIC = "Two states miss the rarest bursts, so this is optimistic. Compare the default."

Find = Annotated[
    Literal["sources", "buffer", "link"],
    typer.Option("--find", help="The most sources, the least buffer or the least link rate."),
]
Sources = Annotated[
    int | None, option("--sources", "N", "To find a buffer or a link rate.", parser=whole)
]
Wait = Annotated[
    float | None,
    option("--wait", "TIME", "The wait that few may pass. By default, 10 ms.", parser=real),
]
Buffer = Annotated[
    int | None, option("--buffer", "N", "A buffer, in place of --wait.", parser=whole)
]
Probability = Annotated[
    float,
    option("--probability", "P", "The most for a longer wait, overflow or loss.", parser=real),
]
Loss = Annotated[
    bool, typer.Option("--loss", help="Bound a finite buffer's loss, in place of the overflow.")
]
TwoState = Annotated[
    bool, typer.Option("--two-state", help="Fit voice with two states, in place of on-off lines.")
]
Estimated = Annotated[
    bool, typer.Option("--estimate", help="Estimate from the dominant eigenvalue, at any size.")
]


@with_groups
def plan(
    name: SourceName = None,
    *,
    find: Find = "sources",
    sources: Sources = None,
    wait: Wait = None,
    buffer: Buffer = None,
    probability: Probability = PROBABILITY,
    loss: Loss = False,
    traffic: LinkOptions,
    two_state: TwoState = False,
    estimate: Estimated = False,
    classes: Classes = None,
    region: Region = None,
    as_json: AsJson = False,
) -> None:
    """Size a link: the most sources, the least buffer or the least rate that meets a target."""
    if classes:
        alone = {"MODEL": name, "--find": find != "sources", "--sources": sources is not None}
        for flag, given in (alone | {"--loss": loss, "--two-state": two_state}).items():
            if given:
                raise InputError(f"{flag} is for one kind of source. Leave it or --class out.")
        bounds = {"probability": probability, "wait": wait, "buffer": buffer, "estimate": estimate}
        _plan_classes(classes, traffic, bounds, region=region, as_json=as_json)
        return
    if region is not None:
        raise InputError("A region needs classes, and there are none. Give --class for each.")
    chosen = choose_link(name, traffic)
    unit = chosen.link.source.unit
    if find != "buffer" and wait is None and buffer is None and not loss:
        wait = _usual_wait(unit)
    if two_state and name is not None:
        raise InputError("--two-state is a model of a voice line. Leave it or MODEL out.")
    _check_question(find, sources, wait, buffer, loss=loss)
    target = {"probability": probability, "wait": wait, "buffer": buffer, "loss": loss}
    method = {"two_state": two_state, "estimate": estimate}
    found = _solve(chosen, find, sources or 0, target | method)
    model = name or ("two-state" if two_state else "on-off")
    warnings = [*found.warnings, *[_OPTIMISTIC] * two_state]
    verdict = source.verdict if isinstance(source := chosen.link.source, mc.MAP) else None

    if as_json:
        question = {"find": find, "sources": sources, "target": target, "verdict": verdict}
        print_json(
            {"model": model, **chosen.json(), **question, **asdict(found), "warnings": warnings}
        )
        return
    setting = chosen.facts(with_rate=find != "link")
    if name is None:
        setting["Model"] = "Two-state fit" if two_state else "On-off model"
    if sources is not None:
        setting["Number of lines" if name is None else "Number of sources"] = f"{sources:,}"
    setting["Target"] = f"{_measure(wait, buffer, loss, unit)} at most {number(probability)}"
    most = "Most lines" if name is None else "Most sources"
    label = {"sources": most, "buffer": "Least buffer", "link": "Least link rate"}[find]
    answer = {
        label: _written(found.value, find, chosen),
        "Achieved": number(found.achieved),
        "Load": number(found.load),
        "If Poisson": _written(found.poisson, find, chosen),
        "Method": found.method,
    }
    heading = "Estimate" if found.estimate else "Answer"
    print_blocks(facts(chosen.title, setting), facts(heading, answer), *verdict_blocks(verdict))
    warn(warnings)


def _plan_classes(
    texts: list[str], traffic: LinkOptions, asked: dict[str, Any], *, region: Region, as_json: bool
) -> None:
    classes, chosen = admission.choose_classes(texts, traffic)
    unit, wait, buffer = chosen.link.source.unit, asked["wait"], asked["buffer"]
    if wait is None and buffer is None:
        wait = _usual_wait(unit)
    _check_question("sources", None, wait, buffer, loss=False)
    found, traced = admission.solve(classes, chosen, asked | {"wait": wait}, region=region)
    warnings = [*dict.fromkeys([*found.warnings, *(traced.warnings if traced else ())])]
    if as_json:
        target = {"probability": asked["probability"], "wait": wait, "buffer": buffer}
        answer = admission.answer_json(classes, found, traced)
        print_json({**chosen.json(), "target": target, **answer, "warnings": warnings})
        return
    bound = f"{_measure(wait, buffer, False, unit)} at most {number(asked['probability'])}"
    setting = admission.class_facts(classes) | chosen.facts(with_rate=True)
    setting["Target"] = bound + ", in every class" * (wait is not None)
    print_blocks(facts(chosen.title, setting), *admission.answer_blocks(classes, found, traced))
    warn(warnings)


def _usual_wait(unit: str) -> float | None:
    from mmpp_core.models import per_second

    scale = per_second(unit)
    return WAIT_MS * scale / 1000 if scale else None


def _check_question(
    find: Find, sources: Sources, wait: Wait, buffer: Buffer, *, loss: bool
) -> None:
    from mmpp_core.checks import whole_number

    if find == "sources" and sources is not None:
        raise InputError("--sources is given, so add what to find: --find buffer or --find link.")
    if find != "sources":
        if sources is None:
            raise InputError(f"--find {find} needs the number of sources, such as --sources 100.")
        whole_number(sources, "--sources")
    if find == "buffer":
        if wait is not None or buffer is not None:
            raise InputError("--find buffer takes neither --wait nor --buffer. Leave them out.")
    elif loss and buffer is None:
        raise InputError("--loss needs a buffer, such as --buffer 200, and no --wait.")
    elif (wait is None) == (buffer is None):
        raise InputError("The target is a wait or a buffer. Give one of --wait and --buffer.")


def _solve(chosen: ChosenLink, find: Find, sources: int, asked: dict[str, Any]) -> "Plan[Any]":
    from mmpp_core.planning import UnsolvedError

    link = chosen.link
    with working("Searching") as progress:
        asked = asked | {"data": link.data, "progress": progress}
        try:
            if find == "sources":
                return mc.max_sources(link.source, link.service, **asked)
            if find == "link":
                asked["link_rate"] = chosen.rate
                return mc.least_link_rate(link.source, sources, link.service, **asked)
            del asked["wait"], asked["buffer"]
            return mc.least_buffer(link.source, sources, link.service, **asked)
        except (mc.TooManyStatesError, UnsolvedError) as error:
            kind = mc.ConvergenceError if isinstance(error, UnsolvedError) else InputError
            raise kind(
                f"{error.reason} Add --estimate for an estimate from the dominant eigenvalue."
            ) from None


def _measure(wait: Wait, buffer: Buffer, loss: bool, unit: str) -> str:
    if wait is not None:
        return f"P(wait > {duration(wait, unit)})"
    size = "n" if buffer is None else f"{buffer:,}"
    return f"{words.LOSS} at a capacity of {size}" if loss else f"P({size} or more present)"


def _written(value: Any, find: Find, chosen: ChosenLink) -> str:
    if find != "link":
        return f"{value:,}" if find == "sources" else count(value, "packet")
    value = rounded_up(value)
    if chosen.rate:
        return link_rate(value)
    return rate(value, chosen.link.source.unit).replace(" per ", " packets per ", 1)
