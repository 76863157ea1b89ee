"""The former home of `mmpp_core.formats`."""

from mmpp_core.formats import number, percent, rounded_up

__all__ = ["number", "percent", "rounded_up"]
