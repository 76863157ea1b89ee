"""Results as Markdown tables, and their places in a page."""

import os
import platform
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import Memory, Result
from mmpp_core.formats import number


def table(results: Sequence[Result]) -> str:
    """Columns that no row fills are left out, and so is our side where a row repeats it."""
    ours = [_ours(result) for result in results]
    rows = [
        (dict.fromkeys(cells, "") if cells == above else cells) | _comparison(result)
        for result, cells, above in zip(results, ours, [None, *ours], strict=False)
    ]
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [columns, *([row[name] for name in columns] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def hardware() -> str:
    """The machine and the versions, in one line."""
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, one BLAS thread; "
        f"{platform.system()}, Python {platform.python_version()}, NumPy {version('numpy')}, "
        f"SciPy {version('scipy')}, pandas {version('pandas')}."
    )


def write_block(page: Path, name: str, text: str) -> None:
    """Replace the paragraph after the line `<!-- name -->`. Without that line, add both."""
    marker = f"<!-- {name} -->"
    blocks = page.read_text("utf-8").strip().split("\n\n") if page.exists() else []
    if marker not in blocks:
        blocks.append(marker)
    place = blocks.index(marker) + 1
    blocks[place : place + 1] = [text]
    page.write_text("\n\n".join(blocks).lstrip() + "\n", "utf-8")


def _ours(result: Result) -> dict[str, str]:
    return {
        "Job": result.job,
        "Size": result.size,
        "Ours": _figure(result.ours, result.unit, stopped=result.stopped == "ours"),
        "MB": _memory(result.memory),
        "Error": _error(result.error),
        "Against": result.reference,
    }


def _comparison(result: Result) -> dict[str, str]:
    stopped = result.stopped == "baseline"
    ratio = number(result.ratio, digits=3)
    if result.faster is None:
        ratio = f"{'under ' * stopped}{ratio}× baseline"
    else:
        ratio = f"{'over ' * stopped}{ratio}× as fast"
    undecided = "undecided" if result.target else ""
    return {
        "Baseline": result.baseline_name,
        "Its figure": _figure(result.baseline, result.unit, stopped=stopped),
        "Its MB": "over " * stopped + _memory(result.baseline_memory),
        "Its error": _error(result.baseline_error),
        "Ratio": "" if result.stopped == "ours" else ratio,
        "Target": result.target,
        "Met": {True: "met", False: "MISSED", None: undecided}[result.met],
    }


def _figure(value: float, unit: str, *, stopped: bool) -> str:
    if unit == "s" and value < 1:
        value, unit = 1e3 * value, "ms"
    return f"{'over ' * stopped}{number(value, digits=3)} {unit}"


def _memory(memory: Memory | None) -> str:
    if memory is None:
        return ""
    return f"{memory.peak:,.0f}" + ("" if memory.added is None else f" (+{memory.added:,.0f})")


def _error(error: float | None) -> str:
    return "" if error is None else number(error, digits=2)
