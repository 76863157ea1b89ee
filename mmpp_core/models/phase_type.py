"""`PhaseType`, which is defined with the other service times."""

from mmpp_core.models.service import PhaseType

__all__ = ["PhaseType"]
