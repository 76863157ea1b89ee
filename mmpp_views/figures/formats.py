"""The former home of `mmpp_core.formats`."""

from mmpp_core.formats import count, duration, link_rate, number, per, percent, rate, with_unit

__all__ = ["count", "duration", "link_rate", "number", "per", "percent", "rate", "with_unit"]
