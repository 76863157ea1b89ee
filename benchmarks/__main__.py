"""Run the named benchmarks, or all of them. Exits 1 if a target is missed."""

import argparse
import importlib
import re
import sys
import time
from pathlib import Path

from benchmarks._isolation import Cap
from benchmarks._jobs import PATIENCE, Runner
from benchmarks._tables import hardware, table, write_block
from benchmarks.harness import Result


def available() -> list[str]:
    """The modules with `JOBS` or `run`, found without importing them: a browser may be absent."""
    return sorted(
        path.stem
        for path in Path(__file__).parent.glob("*.py")
        if re.search(r"^(JOBS\b|def run\()", path.read_text("utf-8"), re.MULTILINE)
    )


def _parser(known: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(known))
    parser.add_argument(
        "--cap",
        type=float,
        default=Cap.seconds,
        metavar="SECONDS",
        help=f"stop a baseline at a larger size after so long, and any other side after {PATIENCE} "
        "times that (default: %(default)g)",
    )
    parser.add_argument(
        "--memory-cap",
        type=float,
        default=Cap.megabytes,
        metavar="MB",
        help="stop any side that holds more (default: %(default)g)",
    )
    parser.add_argument(
        "--markdown",
        type=Path,
        metavar="PAGE",
        help="also write each table into this page, after the line <!-- name --> or at its end",
    )
    return parser


def _results(name: str, runner: Runner) -> list[Result]:
    module = importlib.import_module(f"benchmarks.{name}")
    if reason := getattr(module, "SKIPPED", ""):
        print(f"{name} is skipped: {reason}.\n")
        return []
    if hasattr(module, "run"):
        return list(module.run())
    return [result for job in module.JOBS for result in runner.results(job)]


def main(arguments: list[str] | None = None) -> int:
    known = available()
    parser = _parser(known)
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in known:
            parser.error(f"There is no benchmark {name!r}. Choose from {', '.join(known)}.")
    if not (options.cap > 0 and options.memory_cap > 0):
        parser.error(f"The caps are {options.cap:g} s and {options.memory_cap:g} MB. Use above 0.")

    def show(name: str, text: str) -> None:
        print(text, end="\n\n", flush=True)
        if options.markdown:
            write_block(options.markdown, name, text)

    show("hardware", hardware())
    runner, missed = Runner(Cap(options.cap, options.memory_cap)), []
    for name in options.names or known:
        print(f"## {name}\n", flush=True)
        begun = time.perf_counter()
        try:
            results = _results(name, runner)
        except ModuleNotFoundError as error:
            parser.error(f'{name} needs {error.name}. Install it with: pip install -e ".[bench]"')
        if not results:
            continue
        show(name, table(results))
        print(f"{name} took {time.perf_counter() - begun:.0f} s.\n", file=sys.stderr)
        if any(result.met is False for result in results):
            missed.append(name)
    if missed:
        print(f"A target is missed in: {', '.join(missed)}.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
