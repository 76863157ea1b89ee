"""The options that give a model's sets."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

import mmpp_core as mc

from .options import option

if TYPE_CHECKING:
    from mmpp_core.examples import Example

Sets = Annotated[
    str | None,
    option(
        "--sets",
        "TEXT",
        "Sets as first-last:states, such as '0-39:1, 40-82:2'. Other states are kept. "
        "By default, the example's sets.",
    ),
]
PairOrder = Annotated[
    Literal["high-first", "ascending"],
    typer.Option("--order", help="Which state of a two-state set comes first."),
]


def choose_sets(model: "Example", text: str | None) -> "mc.Partition":
    """The sets in `text`. Without any, or for "example", they are the example's own."""

    if text is not None and text != "example":
        return mc.Partition.parse(text)
    if not model.partition.sets:
        raise mc.InputError(
            "A model file has no sets of its own. Give them, such as --sets '0-9:2', or find "
            "them with 'reduce --states 4'."
        )
    return model.partition
