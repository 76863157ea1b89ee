"""Where things stand: one module a page, and the shell around them."""

from mmpp_views.pages.learn.stages import own_parts as later_parts

from . import aggregate, burstiness, data, learn, multiplexer, queue, size
from .shell import Page, index_html, shell

PAGES = (
    Page("", "Aggregate", aggregate.layout),
    Page("queue", "Queue", queue.layout),
    Page("multiplexer", "Multiplexer", multiplexer.layout),
    Page("data", "Data", data.layout),
    Page("size", "Size", size.layout),
    Page("burstiness", "Burstiness", burstiness.layout),
    Page("learn", "Learn", learn.layout),
)

__all__ = ["PAGES", "index_html", "later_parts", "shell"]
