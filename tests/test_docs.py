"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from tests.commands.running import ROOT, run_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SUBCOMMAND = re.compile(r"(?:\$ )?(?:\S*/)?mmpp-explorer ([a-z].*)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def code_blocks(page):
    return [token for token in parse(page) if token.type in {"fence", "code_block"}]


def failed_python_examples(page):
    """Run a page's `pycon` blocks in order, as one session."""
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    names, failed = {}, 0
    for block in code_blocks(page):
        if block.info.strip() == "pycon":
            test = doctest.DocTestParser().get_doctest(
                block.content, names, page.name, str(page), block.map[0] + 1
            )
            failed += runner.run(test, clear_globs=False).failed
            names = test.globs
    return failed


def commands(page):
    """Each subcommand's arguments, up to any pipe, and the output shown after a `$` prompt."""
    for block in code_blocks(page):
        lines = block.content.replace("\\\n", " ").splitlines()
        for index, line in enumerate(lines):
            if found := SUBCOMMAND.fullmatch(line.strip()):
                words = shlex.split(found[1], comments=True)
                end = next((i for i, word in enumerate(words) if word in {"|", ">"}), None)
                shown = "\n".join(["", *lines[index + 1 :]]).partition("\n$ ")[0]
                yield words[:end], shown.strip() if line.startswith("$") and not end else ""


def failed_commands(page):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed = []
    for arguments, shown in commands(page):
        outcome = run_command(*arguments)
        printed = (outcome.out + outcome.err).strip()
        as_shown = not shown or doctest.OutputChecker().check_output(shown, printed, flags)
        if not as_shown or (outcome.code and not shown.startswith("Error:")):
            failed.append((arguments, printed))
    return failed


def anchors(page):
    tokens = parse(page)
    titles = [tokens[i + 1].content for i, t in enumerate(tokens) if t.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    broken = []
    for token in (child for block in parse(page) for child in [block, *(block.children or [])]):
        links = [token.attrs[name] for name in ("href", "src") if name in token.attrs]
        if token.type.startswith("html"):
            links = re.findall(r'(?:href|src|srcset)="([^"]*)"', token.content)
        for link in links:
            if not re.match(r"[a-z]+:", link):
                file, _, anchor = unquote(link).partition("#")
                target = page.parent / file if file else page
                named = anchor and target.suffix == ".md"
                if not target.exists() or (named and anchor not in anchors(target)):
                    broken.append(link)
    return broken


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


@each_page
def test_the_examples_run_and_print_what_is_shown(page):
    shutil.copytree(ROOT / "examples" / "class", "examples/class")
    assert failed_python_examples(page) == 0
    assert failed_commands(page) == []


@each_page
def test_relative_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\]\((docs/[\w/-]+\.md)", PAGES[0].read_text(encoding="utf-8")))
    assert linked == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


def test_these_checks_catch_a_wrong_page():
    page = Path("page.md")
    page.write_text(
        "# A title\n[good](#a-title) [bad](#other) ![bad](none.png)\n"
        "```pycon\n>>> x = 1\n```\n```pycon\n>>> x\n1\n>>> x\n2\n```\n"
        "```sh\nmmpp-explorer describe nothing\nmmpp-explorer describe voice-60 | less\n```\n"
        "```console\n$ mmpp-explorer describe voice-60\nsomething else\n```\n"
    )
    assert broken_links(page) == ["#other", "none.png"]
    assert failed_python_examples(page) == 1
    assert [arguments[1] for arguments, _ in failed_commands(page)] == ["nothing", "voice-60"]
