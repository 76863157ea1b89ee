"""The former names of `mmpp_views.server.transport`."""

from mmpp_views.server import transport

REFUSALS = transport.REFUSALS


def explain(error: Exception) -> str:
    transport.request_missing(error)
    return transport.explain(error)
