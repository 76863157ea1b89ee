"""The library's messages in the words of the pages, which have controls and no arguments."""

import re

_SUBJECTS = {
    "birth": "birth rate",
    "buffer": "buffer",
    "capacity": "capacity",
    "customers": "number of arrivals",
    "death": "death rate",
    "generator": "generator",
    "initial": "initial vector",
    "lines": "number of lines",
    "mean_off": "mean time off",
    "mean_on": "mean time on",
    "mean_silence": "silence",
    "mean_talk": "talk spurt",
    "peak_rate": "peak rate",
    "phases": "number of phases",
    "rates": "arrival rate",
    "seed": "seed",
    "servers": "number of servers",
    "shape": "shape",
    "states": "number of states",
    "times": "measured time",
    "weights": "weight",
}
"""An argument that opens a message is its subject, and this is what the pages call it."""
_LISTS = ("birth", "death", "rates", "times", "weights")
_SUBJECT = re.compile(rf"^({'|'.join(_SUBJECTS)})(?:\[(\d+)\])?(?= (?:is|has|sums) )")

_PHRASES = {
    r"^generator has shape \(0,\), but it must be a square matrix\. Give it": (
        "The initial vector has no generator after it, as in: 1 0; -2 2; 0 -2. Give it"
    ),
    r"^(birth|death) has length (\d+), but rates has length (\d+), so it must have": (
        r"The \1 rates number \2, but the arrival rates number \3, so there must be"
    ),
    r"(?<=^initial has )shape \((\d+),\)": r"length \1",
    r"(?<=^The rows of )generator": "the generator",
    r"^The share is": "The probability is",
    r"(?<=[e0] packet )interval(?= is |s:)": "gap",
    r"^Every entry of rates is": "Every arrival rate is",
    r"^With lines = ([\d,]+), the third moment at t2 = ": r"With \1 lines, the third moment at ",
    r"Use [^.]*, or nearest=True, [^.]*\.": "Use more lines, or the on-off model.",
    r"(?<=the limit for )two_state( is [\d,]+\.) Leave it out, and ask": (
        r"the two-state fit\1 Choose the on-off model"
    ),
    r"Give service_rate in the source's time unit\.": "Lower the link rate, or add sources.",
    r"Use longer silences, or simulate the lines\.": "Use longer silences, or shorter talk spurts.",
    r"Use longer gap\w*(, or simulate the lines)?\.": "Use longer silences.",
    r"Raise it, or the second moment\.": "Raise it.",
    r"or match only two moments\.": "or leave it empty.",
    r" or with read_trace and fit_mmpp\.": ".",
    r", or pass atol=\S+ to have such probabilities as 0\.": ".",
    r" Pass (estimate=True|trace\.binned\(\)) [^.]*\.": "",
}
"""What a page says in place of a phrase, such as a remedy that only code can follow."""


def on_page(message: object) -> str:
    """An error or a warning as a page shows it. Doing this twice changes nothing more.

    >>> on_page("weights[0] is -1, but a weight must be 0 or more.")
    'Weight 0 (counting from 0) is -1, but a weight must be 0 or more.'
    """
    text = str(message)
    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    return _SUBJECT.sub(_subject, text)


def _subject(found: re.Match[str]) -> str:
    words, index = _SUBJECTS[found[1]], found[2]
    if index is None:
        return f"The list of {words}s" if found[1] in _LISTS else f"The {words}"
    entry = words.capitalize() if found[1] in _LISTS else f"The {words}'s entry"
    return f"{entry} {index} (counting from 0)"
