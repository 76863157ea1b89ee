"""What meets a target: a link's sources, buffer and rate, and the servers for a trace or model."""

from mmpp_core.planning.admission import (
    MOST_CLASSES,
    AdmissibleRegion,
    Admission,
    BoundaryPoint,
    ClassLink,
    Outcome,
    admissible_region,
    admit,
)
from mmpp_core.planning.link import LinkTarget, SharedLink, sending_time
from mmpp_core.planning.plans import Plan, least_buffer, least_link_rate, max_sources
from mmpp_core.planning.search import least_buffer_size
from mmpp_core.planning.sizing import (
    GROWTH,
    Sizing,
    WaitTarget,
    grow,
    least_bucket,
    least_servers,
    least_speed,
    read_target,
)
from mmpp_core.planning.solutions import (
    CONTINUED,
    EigenvalueEstimate,
    UnlimitedBuffer,
    UnsolvedError,
    solve_link,
)

__all__ = [
    "CONTINUED",
    "GROWTH",
    "MOST_CLASSES",
    "AdmissibleRegion",
    "Admission",
    "BoundaryPoint",
    "ClassLink",
    "EigenvalueEstimate",
    "LinkTarget",
    "Outcome",
    "Plan",
    "SharedLink",
    "Sizing",
    "UnlimitedBuffer",
    "UnsolvedError",
    "WaitTarget",
    "admissible_region",
    "admit",
    "grow",
    "least_bucket",
    "least_buffer",
    "least_buffer_size",
    "least_link_rate",
    "least_servers",
    "least_speed",
    "max_sources",
    "read_target",
    "sending_time",
    "solve_link",
]
