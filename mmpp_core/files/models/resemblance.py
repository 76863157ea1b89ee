"""Whether a file that is no model is a trace."""

import numpy as np

from mmpp_core.errors import InputError
from mmpp_core.files.models.birth_death_table import is_header
from mmpp_core.files.models.variables import role_of
from mmpp_core.files.traces.options import TraceOptions

_LONG_COLUMN = 30


def resembles_trace(data: bytes) -> bool:
    r"""Whether it has dates, a column named as a trace's, or one long column and no other.

    >>> resembles_trace(b"time,size\n0.5,40\n1.5,64\n"), resembles_trace(b"-1,1,5\n2,-2,x\n")
    (True, False)
    """
    from mmpp_core.files.traces.profiles import profiles_of
    from mmpp_core.files.traces.sources import table_of

    try:
        with np.errstate(all="ignore"):
            table = table_of(data, TraceOptions())
            columns = profiles_of(table, [], "number")
    except InputError:
        return False
    if is_header(table.names) or any(map(role_of, table.names)):
        return False
    if any(column.is_date for column in columns):
        return True
    if not columns or any((column.values < 0).any() for column in columns):
        return False
    named = any(column.role in ("times", "gaps", "counts") for column in columns)
    return named or (len(table.names) <= 2 and len(table.sample) >= _LONG_COLUMN)
