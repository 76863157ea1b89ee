"""`mmpp-explorer mark`: students' answers to an exercise, each computed afresh."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from os.path import isdir, isfile, realpath
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from unicodedata import normalize

import typer

import mmpp_core as mc
from mmpp_core.formats import percent

from .options import option
from .output import AsJson, check_output, print_blocks, print_json, print_written, table
from .progress import warn, working
from .rows import write_table
from .work import head_of

if TYPE_CHECKING:
    from mmpp_views.workspace.scene import Scene

Subject = Annotated[
    str, typer.Argument(metavar="EXERCISE", help="The exercise's file, or its link in quotes.")
]
Answers = Annotated[
    list[Path], typer.Argument(metavar="ANSWERS...", help="Answer files, or folders of them.")
]
Output = Annotated[Path | None, option("--output", "FILE", "Write the table to this .csv file.")]

_ERRORS = ("error", "sqsd_error", "dispersion_error")
_COLUMNS = ("file", "name", "states", *_ERRORS, "verdict", "reason", "sets", "order")
_VERDICTS = ("pass", "fail", "unmarked")


def mark(
    exercise: Subject, answers: Answers, *, output: Output = None, as_json: AsJson = False
) -> None:
    """Mark the answers to an exercise that was set under Share in the dashboard."""
    from mmpp_core.progress import reporting
    from mmpp_views.pages.exercise.task import Task, exercise_of, identity
    from mmpp_views.workspace.models import poor_fit

    if output:
        if output.suffix.lower() != ".csv":
            raise mc.InputError("--output is a CSV table. End its name with .csv.")
        check_output(output, exercise, "exercise")
    scene = _opened(exercise)
    task, asked = Task.of(scene.workspace), identity(scene.workspace)
    files = [*_files(answers, {realpath(each) for each in (exercise, output) if each})]
    with working("Marking") as progress:
        original_wait = exercise_of(scene).original_wait  # If it fails, no answer is to blame.
        rows = [_row(file, scene, asked) for file in reporting(files, progress)]
    warn(warnings := [*map(_printable, poor_fit(scene.original)), *_namesakes(rows)])

    if output:
        import pandas as pd

        marks = pd.DataFrame(rows, columns=_COLUMNS).astype({"states": "Int64"})
        write_table(marks, output, excel=True, verbatim="--json")
    if as_json:
        about = {"exercise": asked, "title": task.title, "task": task.sentence}
        print_json(about | {"original_wait": original_wait, "answers": rows, "warnings": warnings})
        return
    if output:
        print_written(output)
    else:
        _print_table(f"{task.title}: {task.sentence}", rows)
    counts = Counter(row["verdict"] for row in rows)
    print(", ".join(f"{counts[name]:,} {name}" for name in _VERDICTS))


def _opened(name: str) -> "Scene":
    from mmpp_views.pages.exercise.task import at_start
    from mmpp_views.pages.sharing.work import EXERCISE, read_link, read_work_file
    from mmpp_views.workspace.scene import Scene

    # Unlike pathlib, os.path takes a name that is too long for a file.
    if not isfile(name) and ("#" in name or name.startswith("exercise=")):  # noqa: PTH113
        work = read_link(name, [EXERCISE])
    else:
        try:
            work = read_work_file(head_of(name, EXERCISE.most_bytes + 1), [EXERCISE])
        except mc.InputError as error:
            raise mc.InputError(f"EXERCISE, which comes first, was not opened. {error}") from None
    return Scene(at_start(work.workspace))


def _files(paths: list[Path], skipped: set[str]) -> Iterator[Path]:
    """Each once. A folder gives all that is below it, but for hidden files and those `skipped`."""
    for path in paths:
        found = [path]
        if isdir(path):  # noqa: PTH112
            below = sorted(each for each in path.rglob("*") if each.is_file())
            found = [each for each in below if "/." not in f"/{each.relative_to(path).as_posix()}"]
        # A folder with nothing in it may be a student's, so it gets a row.
        for file in found or [path]:
            if realpath(file) not in skipped:
                skipped.add(realpath(file))
                yield file


def _row(file: Path, scene: "Scene", asked: str) -> dict[str, Any]:
    from mmpp_views.pages.exercise.files import read_answer_file
    from mmpp_views.pages.exercise.task import Task, exercise_of
    from mmpp_views.pages.sharing.work import ANSWER

    row = dict.fromkeys(_COLUMNS) | {"file": _printable(str(file)), "verdict": "unmarked"}
    try:
        if isdir(file):  # noqa: PTH112
            return row | {"reason": "The folder is empty."}
        answer = read_answer_file(head_of(file, ANSWER.most_bytes + 1))
        row["name"] = answer.name
        if answer.exercise != asked:
            return row | {"reason": "It answers another exercise, or one with another target."}
        found = exercise_of(scene).mark(answer.sets, order=answer.order)
    except (mc.InputError, mc.ConvergenceError) as error:
        return row | {"reason": _printable(str(error))}
    return row | {
        **{name: getattr(found, name) for name in ("states", *_ERRORS)},
        "verdict": "pass" if found.passes else "fail",
        "reason": Task.of(scene.workspace).fault(found),
        "sets": str(found.partition),
        "order": answer.order,
    }


def _namesakes(rows: list[dict[str, Any]]) -> Iterator[str]:
    """A warning for each name that is on several marked answers, in capitals or not."""
    by_name = defaultdict(list)
    for row in rows:
        if row["name"] and row["verdict"] != "unmarked":
            by_name[normalize("NFKC", row["name"]).casefold()].append(row)
    for same in by_name.values():
        if len(same) > 1:
            name, files = same[0]["name"], ", ".join(row["file"] for row in same)
            yield f"{len(same):,} answers bear the name “{name}”: {files}. Check which count."


def _printable(text: str) -> str:
    """A file's name may hold codes that a terminal would obey."""
    return "".join(char if char.isprintable() else "?" for char in text)


def _print_table(title: str, rows: list[dict[str, Any]]) -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        errors = ("" if row[n] is None else percent(row[n], signed=n == "error") for n in _ERRORS)
        return [row["file"], row["name"] or "", str(row["states"] or ""), *errors, row["verdict"]]

    headings = ["File", "Name", "States", "Error", "SQSD", "Dispersion", "Verdict"]
    print_blocks(table(title, headings, map(cells, rows)))
    print()
    for row in rows:
        if row["reason"]:
            print(f"{row['file']}: {row['reason']}")
