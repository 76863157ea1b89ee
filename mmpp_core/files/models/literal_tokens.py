"""The words of pasted MATLAB, Python or R."""

import re
from typing import NamedTuple

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.numerals import tidy

MAX_CHARACTERS = 5_000_000

_IGNORED = re.compile(r"(?m)^[ \t]*(?:(?:import|from|clear|clc|library)\b.*|>{1,3} |\.\.\. |```.*)")
_BLOCK_MARK = re.compile(r"[ \t]*[%#]([{}])[ \t]*")
_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|[#%].*|(?:\.\.\.|\\)[^\S\n]*\n)
    |(?P<number>(?:[0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?(?![\w]|\.[0-9])
    |(?P<name>\.?[^\W\d](?:\w|\.(?![*/]))*)
    |(?P<text>(?<![\w\])}])'(?:[^'\n]|'')*'|"(?:[^"\\\n]|\\.)*")
    |(?P<mark><-|\*\*|\.[*/]|[\w.]+|.|\n)""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    """number, name, text, mark or end."""
    text: str
    line: int
    spaced: bool
    """Whether a space comes before it, which in MATLAB tells `1 -2` from `1 - 2`."""

    def fault(self, reason: str) -> InputError:
        return InputError(f"Line {self.line}: {reason}")

    def unexpected(self) -> InputError:
        if self.kind == "end":
            return self.fault("the text ends too soon. Close every bracket.")
        return self.fault(
            f"{quoted(self.text)} was not expected. Write matrices like [-1 1; 2 -2], "
            "[[-1, 1], [2, -2]] or rbind(c(-1, 1), c(2, -2))."
        )


def tokens(text: str) -> list[Token]:
    """The tokens of `text` without comments, imports and prompts, and then two of kind "end"."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"The text has {len(text):,} characters, and the limit for pasted matrices is "
            f"{MAX_CHARACTERS:,}. Save them as .mat, .npz or CSV."
        )
    text = _without_block_comments(re.sub(r"\r\n?", "\n", text))
    # Quoted text keeps its characters: tidied, the unit µs would change.
    text = re.sub(r"('[^'\n]*'|\"[^\"\n]*\")|[^\0-\x7f]", _tidied, text)
    found, line, spaced = [], 1, False
    for match in _TOKEN.finditer(_IGNORED.sub("", text)):
        kind = str(match.lastgroup)
        if kind != "space":
            word = match[kind][1] if match[kind] in (".*", "./") else match[kind]
            found.append(Token(kind, word, line, spaced))
        spaced = kind == "space"
        line += match[0].endswith("\n")
    return [*found, *[Token("end", "", line, True)] * 2]


def _without_block_comments(text: str) -> str:
    """Blank the lines from MATLAB's %{ to its %}, which may nest."""
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        if mark := _BLOCK_MARK.fullmatch(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
        elif depth:
            lines[number] = ""
    return "\n".join(lines)


def _tidied(match: re.Match[str]) -> str:
    return match[1] or tidy(f"a{match[0]}a")[1:-1]
