"""The variables of a .mat or .npz file, as the readers of models take them."""

from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import Kind, archive, mat_variables, parsing
from mmpp_core.files.models.matrices import is_sparse
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES


def stored_variables(data: bytes, kind: Kind) -> dict[str, Any]:
    """Each is an array, text, a list or a dict. `kind` is "mat" or "npz"."""
    with parsing(f".{kind} file"):
        stored = mat_variables(data) if kind == "mat" else _npz_variables(data)
        return {name: _plain(value) for name, value in stored.items()}


def _npz_variables(data: bytes) -> dict[str, Any]:
    variables = {}
    with archive(data) as files:
        for name in files.namelist():
            with files.open(name) as file:
                first = np.lib.format.read_magic(file) == (1, 0)
                read = "read_array_header_1_0" if first else "read_array_header_2_0"
                shape, _, dtype = getattr(np.lib.format, read)(file)
                if dtype.hasobject:
                    raise InputError(
                        f"{quoted(name)} holds Python objects, which are never loaded. "
                        "Save plain arrays: numpy.savez(path, D0=D0, D1=D1)."
                    )
                file.seek(0)
                # What is too large for a model is not loaded. Its shape is enough to refuse it.
                variables[name.removesuffix(".npy")] = (
                    np.broadcast_to(0.0, shape)
                    if max(shape, default=0) > MAX_BIRTH_DEATH_STATES + 1
                    else np.lib.format.read_array(file, allow_pickle=False)
                )
    return variables


def _plain(value: Any) -> Any:
    """MATLAB's text, cells and structs as str, list and dict."""
    if is_sparse(value):
        value.check_format()  # SciPy believes the indices, and a wrong one can end the process.
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        fields = value.dtype.names if value.size == 1 else ()
        return {name: _plain(value.flat[0][name]) for name in fields}
    if value.dtype.kind == "O":
        cells = [_plain(cell) for cell in value.flat]
        return cells[0] if len(cells) == 1 else cells
    if value.dtype.kind == "U":
        # NumPy's own conversion lets a character past Unicode's last through.
        first = value.ravel()[:1].astype(value.dtype.newbyteorder("<"))
        return first.tobytes().decode("utf-32-le").rstrip("\0")
    return value
