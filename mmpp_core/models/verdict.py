"""What a check against a trace said of a model, in the form that stays with the model."""

from typing import Self


class Verdict(str):
    """A sentence on where a model's waits can be trusted, and in which direction they err.

    Attributes
    ----------
    poor
        Whether the model errs so far that whatever shows its figures should warn.
    """

    __slots__ = ("poor",)
    poor: bool

    def __new__(cls, sentence: str, poor: bool = False) -> Self:
        verdict = super().__new__(cls, sentence)
        verdict.poor = poor
        return verdict
