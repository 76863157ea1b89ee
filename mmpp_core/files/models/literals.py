"""Variables in pasted MATLAB, Python or R. The text is parsed here, and never run."""

import ast
import operator
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import MAX_CHARACTERS
from mmpp_core.files.models.literal_functions import call, numbers, stacked
from mmpp_core.files.models.octave import stepped
from mmpp_core.files.models.variables import role_of
from mmpp_core.files.numerals import tidy

_MAX_ENTRIES = 30_000_000
"""Of all the arrays that a text builds: `a = [a, a]` doubles them with each line."""
_CLOSING = {"[": "]", "{": "}", "(": ")"}
_CONSTANTS: dict[str, float] = dict.fromkeys(("TRUE", "T"), 1)
_CONSTANTS |= dict.fromkeys(("FALSE", "F", "float", "float64", "np.float64"), 0)
_CONSTANTS |= dict.fromkeys(("NA", "NA_real_", "NULL"), np.nan)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_CODE = re.compile(
    r"(?m)(?:=|<-)[ \t]{0,9}(?:\.\.\.)?\s{0,9}[\[{]|(?:^|[(*])[ \t]{0,40}[\[{(]\s{0,40}[-−\[]"
    r"|\b(?:matrix|structure|rbind|cbind|array|diag|c)\(|^[ \t]{0,40}\[[^\]\n]{0,999};"
)
_IGNORED = re.compile(r"(?m)^[ \t]*(?:(?:import|from|clear|clc|library)\b.*|>{1,3} |\.\.\. |```.*)")
_QUOTED_OR_ODD = re.compile(r"('[^'\n]*'|\"[^\"\n]*\")|[^\0-\x7f]")
_TOKEN = re.compile(
    r"""^[ \t]*+[%\#](?P<block>[{}])[ \t]*$
    |(?P<space>[^\S\n]+|[#%].*|(?:\.\.\.|\\)[^\S\n]*\n)
    |(?P<number>(?:[0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?(?![\w]|\.[0-9])
    |(?P<name>\.?[^\W\d](?:\w|\.(?![*/]))*)
    |(?P<text>(?<![\w\])}])'(?:[^'\n]|'')*'|"(?:[^"\\\n]|\\.)*")
    |(?P<mark><-|\*\*|\.[*/]|[\w.]+|.|\n)""",
    re.VERBOSE | re.MULTILINE,
)


class _Token(NamedTuple):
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


def is_code(text: str) -> bool:
    """Whether `text` spells matrices with brackets, and so is no table."""
    return bool(_CODE.search(re.sub(r"[#%].*", "", text[:100_000])))


def read_variables(text: str) -> dict[str, Any]:
    """The values by name. Those without a name are called `value 1` and so on.

    >>> read_variables("Q = [-1 1; 1/2 -1/2]")["Q"].tolist()
    [[-1.0, 1.0], [0.5, -0.5]]
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"The text has {len(text):,} characters, and the limit for pasted matrices is "
            f"{MAX_CHARACTERS:,}. Save them as .mat, .npz or CSV."
        )
    try:
        with np.errstate(all="ignore"):
            return _Parser(list(_tokens(text))).program()
    except RecursionError:
        raise InputError("The brackets are nested too deeply. Paste only the matrices.") from None


def _tokens(text: str) -> Iterator[_Token]:
    """The words of `text` without comments, imports and prompts, and then two of kind "end"."""
    # Quoted text keeps its characters: tidied, the unit µs would change.
    text = _QUOTED_OR_ODD.sub(lambda found: found[1] or tidy(f"a{found[0]}a")[1:-1], text)
    line, spaced, comments = 1, False, 0
    for match in _TOKEN.finditer(_IGNORED.sub("", text)):
        kind = str(match.lastgroup)
        if kind == "block":  # MATLAB's %{ and %}, which may nest
            comments = max(comments + (1 if match[kind] == "{" else -1), 0)
        elif kind != "space" and not comments:
            word = match[kind][1] if match[kind] in (".*", "./") else match[kind]
            yield _Token(kind, word, line, spaced)
        spaced = kind == "space"
        line += match[0].endswith("\n")
    yield from [_Token("end", "", line, True)] * 2


class _Parser:
    def __init__(self, words: list[_Token]) -> None:
        self.words, self.at, self.entries = words, 0, 0
        self.variables: dict[str, Any] = {}

    def program(self) -> dict[str, Any]:
        while True:
            self.skip("\n", ";", ",")
            if self.next.kind == "end":
                return self.variables
            name = self.target() or f"value {len(self.variables) + 1}"
            # What follows a whole birth-death model only builds its matrices, as our export does.
            if name == "Q" and {"birth", "death", "rates"} <= set(map(role_of, self.variables)):
                return self.variables
            self.variables[name] = self.sum()
            if self.next.kind != "end" and self.next.text not in ("\n", ";", ",", "["):
                raise self.next.unexpected()

    @property
    def next(self) -> _Token:
        return self.words[self.at]

    def take(self) -> _Token:
        if self.next.kind == "end":
            raise self.next.unexpected()
        self.at += 1
        return self.words[self.at - 1]

    def skip(self, *marks: str) -> None:
        while self.next.text in marks:
            self.at += 1

    def target(self) -> str | None:
        """The name before an equals sign. `MAP{1}` is D0, and `model.D0` is too."""
        if self.next.kind != "name":
            return None
        name, *after = (word.text for word in self.words[self.at : self.at + 5])
        if after[0] in ("=", "<-"):
            self.at += 2
        elif after in (["{", "1", "}", "="], ["{", "2", "}", "="]):
            self.at += 5
            name = f"D{int(after[1]) - 1}"
        else:
            return None
        self.skip("\n")
        return name.rpartition(".")[2]

    def sum(self, *, in_row: bool = False) -> Any:
        if self.next.kind == "number" and self.words[self.at + 1].text == ":":
            return self.range()
        value = self.product()
        while (sign := self.next).text in ("+", "-"):
            if in_row and sign.spaced and not self.words[self.at + 1].spaced:
                break
            value = self.combined(self.take(), value, self.product())
        return value

    def range(self) -> Any:
        """`3:1` or `0:5:10`. No arithmetic may follow, as R and MATLAB would group it otherwise."""
        start, ends = self.next, [self.atom()]
        while self.next.text == ":" and len(ends) < 3:
            ends.append(self.built(self.take(), numbers, self.factor()))
        if any(end.ndim for end in ends):
            raise start.fault("a range runs from one number to another. Paste its numbers.")
        step = ends[1] if len(ends) == 3 else np.copysign(1, ends[1] - ends[0])
        return self.built(start, stepped, ends[0], ends[-1], step)

    def product(self) -> Any:
        value = self.factor()
        while self.next.text in ("*", "/"):
            value = self.combined(self.take(), value, self.factor())
        return value

    def factor(self) -> Any:
        if self.next.text in ("+", "-"):
            return self.combined(self.take(), np.float64(0), self.factor())
        value = self.atom()
        while self.next.text == "'":
            value = self.built(self.take(), lambda each: numbers(each).T, value)
        if self.next.text in ("^", "**"):
            return self.combined(self.take(), value, self.factor())
        return value

    def combined(self, sign: _Token, left: Any, right: Any) -> Any:
        """Only what means the same in all three languages."""
        left, right = (self.built(sign, numbers, side) for side in (left, right))
        allowed = {
            "+": left.shape == right.shape or not (left.ndim and right.ndim),
            "*": not (left.ndim and right.ndim),
            "/": not right.ndim,
        }.get(sign.text.replace("-", "+"), not (left.ndim or right.ndim))
        if not allowed:
            raise sign.fault(f"{sign.text} cannot join these matrices. Paste the result.")
        return self.built(sign, _OPERATORS.get(sign.text, operator.pow), left, right)

    def atom(self) -> Any:
        word = self.take()
        if word.kind == "number":
            return np.float64(word.text)
        if word.kind == "text":
            return _unquoted(word.text)
        if word.text == "(":
            values = self.built(word, call, "list", self.arguments())
            return values[0] if isinstance(values, list) and len(values) == 1 else values
        if word.text in _CLOSING:
            return self.brackets(word)
        if word.kind != "name":
            raise word.unexpected()
        if self.next.text == "(" and not self.next.spaced:
            self.take()
            return self.built(word, call, word.text, self.arguments())
        if word.text in self.variables:
            return self.built(word, self.variables.get, word.text)
        if word.text in _CONSTANTS:
            return np.float64(_CONSTANTS[word.text])
        raise word.fault(f"{quoted(word.text)} has no value. Put a number in its place.")

    def arguments(self) -> dict[int | str, Any]:
        """In their order, each under its name or else its place."""
        given: dict[int | str, Any] = {}
        self.skip("\n")
        while self.next.text != ")":
            name = self.target() or len(given)
            given[name] = self.sum()
            self.skip("\n")
            if self.next.text not in (",", ")"):
                raise self.next.unexpected()
            self.skip(",", "\n")
        self.take()
        return given

    def brackets(self, opening: _Token) -> Any:
        rows: list[list[Any]] = [[]]
        while self.next.text != _CLOSING[opening.text]:
            if self.next.text in (";", "\n"):
                self.take()
                rows.append([])
                continue
            rows[-1].append(self.sum(in_row=True))
            if self.next.text == ",":
                self.take()
                self.skip("\n")
        self.take()
        rows = [row for row in rows if row]
        items = [item for row in rows for item in row]
        if opening.text == "{":
            return items
        if len(rows) < 2 or not all(isinstance(item, np.generic) for item in items):
            return self.built(opening, numbers, items)
        return self.built(opening, stacked, [np.array(row) for row in rows])

    def built(self, word: _Token, function: Any, *arguments: Any) -> Any:
        try:
            value = function(*arguments)
        except InputError as error:
            raise word.fault(str(error)) from None
        self.entries += _size(value)
        if self.entries > _MAX_ENTRIES:
            raise word.fault(f"the text builds more than {_MAX_ENTRIES:,} numbers, the limit.")
        return value


def _size(value: Any) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return 1000 + sum(map(_size, value))
    return int(getattr(value, "size", 1))


def _unquoted(text: str) -> str:
    """Single quotes are read as in MATLAB, and double quotes as in Python and R."""
    if text.startswith('"'):
        with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(text))
    return text[1:-1].replace("''", "'")
