"""Variables in pasted MATLAB, Python or R. The text is parsed here, and never run."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import MAX_CHARACTERS
from mmpp_core.files.models.variables import ARRAYS, by_headings, role_of
from mmpp_core.files.numerals import tidy
from mmpp_core.files.saved_variables import stepped
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import MAP

_MAX_ENTRIES = 30_000_000
"""Of all the arrays that a text builds: `a = [a, a]` doubles them with each line."""
_CONSTANTS = dict.fromkeys(("TRUE", "T"), np.float64(1))
_CONSTANTS |= dict.fromkeys(("FALSE", "F", "float", "float64", "np.float64"), np.float64(0))
_CONSTANTS |= dict.fromkeys(("NA", "NA_real_", "NULL"), np.float64("nan"))
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, ".*": 2, "/": 2, "./": 2, "^": 3, "**": 3}
_PRODUCT = _PRECEDENCE["*"]
_MODELS = {cls.__name__: names for cls, names in ARRAYS.items()} | {"map": ARRAYS[MAP]}
_UNCHANGED = {"array", "asarray", "Matrix", "mat", "sparse", "full", "float64", "matrix"}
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
    |(?P<name>\.?[^\W\d](?:\w|\.(?![*/]))*+)
        (?:(?P<call>\()|(?:[ \t]*+\{\ *+(?P<member>[12])\ *+\})?(?P<target>[^\S\n]*+(?:=|<-)))?
    |(?P<text>(?<![\w\])}])'(?:[^'\n]|'')*'|"(?:[^"\\\n]|\\.)*")
    |(?P<sign>(?<=\s)[-+](?![^\S\n]|[#%\\]|\.\.\.))
    |(?P<mark><-|\*\*|\.[*/]|[\w.]+|.|\n)""",
    re.VERBOSE | re.MULTILINE,
)
"""A `sign` has a space before it and none after, which in MATLAB tells `1 -2` from `1 - 2`."""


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
    parser = _Parser(text)
    try:
        with np.errstate(all="ignore"):
            return parser.program()
    except InputError as error:
        raise InputError(f"Line {parser.line}: {error}") from None
    except RecursionError:
        raise InputError("The brackets are nested too deeply. Paste only the matrices.") from None


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """The kind, text and line of each word outside comments, imports and prompts."""
    # Quoted text keeps its characters: tidied, the unit µs would change.
    text = _QUOTED_OR_ODD.sub(lambda found: found[1] or tidy(f"a{found[0]}a")[1:-1], text)
    line, comments = 1, 0
    for match in _TOKEN.finditer(_IGNORED.sub("", text)):
        kind = str(match.lastgroup)
        if kind == "block":  # MATLAB's %{ and %}, which may nest
            comments = max(comments + (1 if match[kind] == "{" else -1), 0)
        elif kind != "space" and not comments:
            name = f"D{int(match['member']) - 1}" if match["member"] else match["name"]
            yield kind, name or match[kind], line
        line += match[0].endswith("\n")
    yield "end", "", line


class _Parser:
    """Recursive descent. `kind`, `word` and `line` are those of the next token."""

    def __init__(self, text: str) -> None:
        self.tokens, self.entries = _tokens(text), 0
        self.kind, self.word, self.line = next(self.tokens)
        self.variables: dict[str, Any] = {}

    def program(self) -> dict[str, Any]:
        while self.skip("\n", ";", ","):
            name = self.target() or f"value {len(self.variables) + 1}"
            # What follows a whole birth-death model only builds its matrices, as our export does.
            if name == "Q" and {"birth", "death", "rates"} <= set(map(role_of, self.variables)):
                break
            self.variables[name] = self.expression()
            if self.word not in ("", "\n", ";", ",", "["):
                raise _unexpected(self.word)
        return self.variables

    def take(self) -> str:
        if not (word := self.word):
            raise InputError("the text ends too soon. Close every bracket.")
        self.kind, self.word, self.line = next(self.tokens)
        return word

    def skip(self, *marks: str) -> str:
        """The next word that is none of these."""
        while self.word in marks:
            self.take()
        return self.word

    def target(self) -> str:
        """The name before an equals sign, if any. `MAP{1}` is D0, and `model.D0` is too."""
        name = self.take() if self.kind == "target" else ""
        self.skip("\n")
        return name.rpartition(".")[2]

    def expression(self, above: int = 0, *, in_row: bool = False) -> Any:
        """As far as the operators' precedence is `above` this."""
        may_be_range = self.kind == "number" and not above
        value = self.operand()
        if may_be_range and self.word == ":":
            # No arithmetic may follow, as R and MATLAB would group it differently.
            ends = [value]
            while self.word == ":" and len(ends) < 3:
                self.take()
                ends.append(_numbers(self.expression(_PRODUCT)))
            return self.counted(_ranged(ends))
        while self.word == "'":
            self.take()
            value = _numbers(value).T
        while _PRECEDENCE.get(self.word, 0) > above and not (in_row and self.kind == "sign"):
            sign = self.take()
            right = self.expression(min(_PRECEDENCE[sign], _PRODUCT))  # 2^3^2 is 2^(3^2).
            value = self.counted(_combined(sign, value, right))
        return value

    def operand(self) -> Any:
        match self.kind, self.take():
            case "number", word:
                return np.float64(word)
            case "text", word:
                return _unquoted(word)
            case "name", word if word in self.variables or word in _CONSTANTS:
                value = self.variables.get(word, _CONSTANTS.get(word))
            case "name", word:
                raise InputError(f"{quoted(word)} has no value. Put a number in its place.")
            case "call", word:
                value = _call(word, self.arguments())
            case _, "+" | "-" as sign:
                value = _combined(sign, np.float64(0), self.expression(_PRODUCT))
            case _, "(":
                value = _call("list", self.arguments())
                return value[0] if isinstance(value, list) and len(value) == 1 else value
            case _, "[":
                value = _bracketed(self.rows("]"))
            case _, "{":
                value = [item for row in self.rows("}") for item in row]
            case _, word:
                raise _unexpected(word)
        return self.counted(value)

    def arguments(self) -> dict[int | str, Any]:
        """In their order, each under its name or else its place."""
        given: dict[int | str, Any] = {}
        self.skip("\n")
        while self.word != ")":
            name = self.target() or len(given)
            given[name] = self.expression()
            if self.skip("\n") not in (",", ")"):
                raise _unexpected(self.take())
            self.skip(",", "\n")
        self.take()
        return given

    def rows(self, closing: str) -> list[list[Any]]:
        rows: list[list[Any]] = []
        while self.skip(";", "\n") != closing:
            rows.append([])
            while self.word not in (";", "\n", closing):
                rows[-1].append(self.expression(in_row=True))
                if self.word == ",":
                    self.take()
                    self.skip("\n")
        self.take()
        return rows

    def counted(self, value: Any) -> Any:
        self.entries += _size(value)
        if self.entries > _MAX_ENTRIES:
            raise InputError(f"the text builds more than {_MAX_ENTRIES:,} numbers, the limit.")
        return value


def _unexpected(word: str) -> InputError:
    return InputError(
        f"{quoted(word)} was not expected. Write matrices like [-1 1; 2 -2], "
        "[[-1, 1], [2, -2]] or rbind(c(-1, 1), c(2, -2))."
    )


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


def _numbers(value: Any) -> Any:
    """`value` as an array. The members of a list are its rows."""
    if isinstance(value, np.ndarray | np.generic):
        return value
    if not isinstance(value, list):
        raise InputError(f"{quoted(value)} is not a number. Give only numbers in a matrix.")
    rows = list(map(_numbers, value))
    for k, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise InputError(
                f"row {k} has {row.size} numbers, but row 0 has {rows[0].size}. "
                "Give every row as many; rows count from 0."
            )
    if rows and rows[0].ndim > 2:
        raise InputError("the brackets are nested too deeply. A matrix has rows of numbers.")
    return np.array(rows, dtype=float)


def _bracketed(rows: list[list[Any]]) -> Any:
    """MATLAB's rows of numbers, or Python's list, in which a line break means nothing."""
    items = [item for row in rows for item in row]
    return _numbers(rows if len(rows) > 1 and all(map(np.isscalar, items)) else items)


def _combined(sign: str, left: Any, right: Any) -> Any:
    """Only the arithmetic that means the same in all three languages."""
    left, right, sign = _numbers(left), _numbers(right), sign.removeprefix(".")
    allowed = {
        "+": left.shape == right.shape or not (left.ndim and right.ndim),
        "*": not (left.ndim and right.ndim),
        "/": not right.ndim,
    }.get(sign.replace("-", "+"), not (left.ndim or right.ndim))
    if not allowed:
        raise InputError(f"{sign} cannot join these matrices. Paste the result.")
    return _OPERATORS.get(sign, operator.pow)(left, right)


def _ranged(ends: list[Any]) -> Any:
    """`3:1` or `0:5:10`."""
    if any(end.ndim for end in ends):
        raise InputError("a range runs from one number to another. Paste its numbers.")
    step = ends[1] if len(ends) == 3 else np.copysign(1, ends[1] - ends[0])
    return stepped(ends[0], ends[-1], step)


def _call(path: str, given: dict[int | str, Any]) -> Any:
    """The value of a call such as `np.diag(values)`. Other functions are refused, never run."""
    name = path.rpartition(".")[2]
    given = {key: value for key, value in given.items() if key != "dtype"}
    values = [value for key, value in given.items() if isinstance(key, int) or key == "data"]
    options = {k: v for k, v in given.items() if isinstance(k, str) and k != "data"}
    if name in _MODELS and len(values) <= len(_MODELS[name]):
        return dict(zip(_MODELS[name], values, strict=False)) | options
    if name == "list":
        return options or values
    if name == "c" and values and all(isinstance(value, str) for value in values):
        return values
    if name == "c" and given:
        return np.concatenate([_numbers(value).ravel(order="F") for value in given.values()])
    if name in ("rbind", "cbind") and given:
        parts = (_numbers(v).T if name == "cbind" else _numbers(v) for v in given.values())
        rows = _numbers([row for part in parts for row in np.atleast_2d(part)])
        return rows if name == "rbind" else by_headings(rows.T, list(map(str, given)))
    if name == "structure" and len(values) == 1:
        return _r_structure(values[0], {key.lower(): value for key, value in options.items()})
    if name == "matrix" and values and (len(values) > 1 or options):
        free = [key for key in ("nrow", "ncol", "byrow") if key not in options]
        options |= dict(zip(free, values[1:], strict=False))
        return _r_matrix(values[0], [options.pop("nrow", -1), options.pop("ncol", -1)], options)
    if len(values) == 1 and not options:
        array = _numbers(values[0])
        if name in (*_UNCHANGED, "t"):
            return array.T if name == "t" else array
        if name == "diag" and max(array.shape, default=0) == array.size:
            if array.size > MAX_GENERAL_STATES:
                raise InputError(f"diag takes at most {MAX_GENERAL_STATES:,} numbers. Give rates.")
            return np.diag(array.ravel())
    raise InputError(f"this use of {quoted(path)} cannot be read. Paste its result as numbers.")


def _r_structure(data: Any, attributes: dict[str, Any]) -> Any:
    """What `dput` writes: a matrix with its `dim`, a data frame, or a list with a class."""
    if isinstance(data, dict) and "data.frame" in str(attributes.get("class")):
        return by_headings(_numbers(list(data.values())).T, list(data))
    if "dim" not in attributes:
        return data
    sides = _numbers(attributes["dim"]).ravel()[:4]
    return _r_matrix(data, sides, {"dimnames": attributes.get("dimnames")})


def _r_matrix(data: Any, sides: Any, options: dict[str, Any]) -> Any:
    """R fills a matrix column by column, unless `byrow` is set."""
    data, byrow = _numbers(data), _numbers(options.pop("byrow", np.False_))
    if byrow.ndim or set(options) - {"dimnames"}:
        raise InputError("matrix() is read with nrow, ncol and byrow only, each one value.")
    try:
        matrix = data.reshape(list(map(math.trunc, sides)), order="C" if byrow else "F")
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"the matrix has {data.size} numbers, which do not fill its shape. "
            "Check nrow and ncol, or dim."
        ) from None
    match options.get("dimnames"):
        case [_, [*headings]]:
            return by_headings(matrix, list(map(str, headings)))
    return matrix
