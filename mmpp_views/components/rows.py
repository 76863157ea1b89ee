"""Rows of numbers, as they are typed into one field."""

import re


def split_rows(text: str) -> list[list[str]]:
    """A semicolon parts rows. A comma parts numbers only if a space follows, so 0,5 is a half.

    >>> split_rows("[1, 0,5]; (2 3);")
    [['1', '0,5'], ['2', '3']]
    """
    rows = re.sub(r",\s|[][()]", " ", text).split(";")
    return [words for row in rows if (words := row.split())]
