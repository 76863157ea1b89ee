"""Unlike classes of sources on one link: whether one more fits, and the admissible region."""

from mmpp_core.planning.admission.classes import MOST_CLASSES, ClassLink, Outcome
from mmpp_core.planning.admission.questions import (
    AdmissibleRegion,
    Admission,
    BoundaryPoint,
    admissible_region,
    admit,
)

__all__ = [
    "MOST_CLASSES",
    "AdmissibleRegion",
    "Admission",
    "BoundaryPoint",
    "ClassLink",
    "Outcome",
    "admissible_region",
    "admit",
]
