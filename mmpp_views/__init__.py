"""Results into pictures and pages: figures, the theme, components and the workspace.

The public names are the plots and the demo for a notebook. They load on first use, so that the
command and the jobs do not wait for Plotly.
"""

# ruff: noqa: F403, F405 (Type checkers find the names of `__all__` through the star.)

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "LiveDemo",
    "live_demo",
    "plot_chain",
    "plot_curves",
    "plot_fractions",
    "plot_sample_path",
    "plot_trace",
    "plot_wait_tail",
]

if TYPE_CHECKING:
    from mmpp_views.demo import LiveDemo, live_demo
    from mmpp_views.notebook import *
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = "notebook" if name.startswith("plot_") else "demo"
        return getattr(import_module(f"mmpp_views.{home}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
