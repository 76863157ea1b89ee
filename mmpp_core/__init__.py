"""Markov-modulated Poisson processes: models, descriptors, queues and reduction.

The public names are listed in `mmpp_core.public`. They load on first use, so that the command can
import `mmpp_core.formats` and show its help without waiting for NumPy.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mmpp_core.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and name[0] != "_" and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        public = vars(import_module("mmpp_core.public"))
        names = sorted(each for each in public if not each.startswith("_"))
        if name != "__all__" and name not in names:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, public.get(name, names))

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
