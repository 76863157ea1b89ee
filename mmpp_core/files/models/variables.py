"""Which of some variables are a model, by their names or else by their shapes.

A value is an array, text, a list of values (a cell array) or a dict of them (a struct).
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.models import matrices
from mmpp_core.files.models.matrices import ModelReading, is_flat, is_sparse
from mmpp_core.limits import check_state_count
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP

ARRAYS: dict[type[MAP], tuple[str, ...]] = {
    BirthDeathMMPP: ("birth", "death", "rates"),
    MMPP: ("generator", "rates"),
    MAP: ("D0", "D1"),
}
"""What each class is built from, in order. In lower case, these are its attributes."""
_SPELLINGS = {
    "d0": "d0 q0",
    "d1": "d1 q1",
    "generator": "generator q gen generatorq generatormatrix",
    "rates": "rates rate lambda lambdas lam λ arrivalrates arrivalrate",
    "birth": "birth births birthrates",
    "death": "death deaths deathrates",
    "unit": "unit timeunit",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_FORMS: dict[tuple[str, ...], Callable[..., ModelReading]] = {
    ARRAYS[BirthDeathMMPP]: matrices.from_birth_death,
    ("d0", "d1"): matrices.from_d0_d1,
    ("generator", "rates"): matrices.from_generator,
}
_ADVICE = "Give D0 and D1, or a generator Q and its rates, under those names."


def arrays_of(process: MAP) -> dict[str, FloatArray]:
    """The arrays that build `process`, by name."""
    names = next(names for cls, names in ARRAYS.items() if isinstance(process, cls))
    return {name: getattr(process, name.lower()) for name in names}


def role_of(name: str) -> str | None:
    """The part of a model that `name` stands for.

    >>> role_of("D_0 ="), role_of("Lambda"), role_of("x")
    ('d0', 'rates', None)
    """
    return _ROLES.get("".join(filter(str.isalnum, name.lower()))) if len(name) < 30 else None


def by_headings(matrix: Any, headings: Sequence[str]) -> Any:
    """A matrix whose columns have headings such as `rates`, as a struct. Any other is left whole.

    >>> by_headings(np.array([[2, -1, 1], [10, 3, -3]]), ["lambda", "", ""])["rates"]
    array([ 2, 10])
    """
    roles = [role_of(heading) for heading in headings]
    places = {role: roles.index(role) for role in ARRAYS[BirthDeathMMPP] if roles.count(role) == 1}
    if "rates" not in places or np.shape(matrix)[1:] != (len(roles),):
        return matrix
    columns = {role: matrix[:, place].copy() for role, place in places.items()}
    for role, end in (("birth", slice(-1, None)), ("death", slice(1))):
        if role in columns:
            np.nan_to_num(columns[role][end], copy=False)  # NA, where there is no such move
    return columns | {"generator": np.delete(matrix, places["rates"], axis=1)}


def from_variables(variables: Mapping[str, Any]) -> ModelReading:
    """The one model among `variables`."""
    units = (v for k, v in variables.items() if role_of(k) == "unit" and isinstance(v, str))
    unit = next(units, "")
    arrays = {name: value for name, value in variables.items() if _is_array(value)}
    for form, build in _FORMS.items():
        if set(form) <= set(map(role_of, arrays)):
            return build(*(_only(arrays, role) for role in form), unit)
    holders = {name: value for name, value in variables.items() if _holds_model(value)}
    if len(holders) > 1:
        raise InputError(f"There are several models: {quoted(list(holders))}. Keep only one.")
    for value in holders.values():
        if isinstance(value, dict):
            return from_variables({"unit": unit} | value)
        return _by_shape(list(value), unit)
    if len(arrays) > 2:
        arrays = {name: value for name, value in arrays.items() if np.prod(np.shape(value)) > 1}
    roles = set(map(role_of, arrays))
    if len(arrays) == 2 and not roles & {"birth", "death"}:
        last = sorted(arrays, key=lambda name: role_of(name) in ("d1", "rates"))
        return _by_shape([arrays[name] for name in last], unit)
    if len(arrays) == 1 and roles <= {None, "generator"}:
        return _by_shape(_halves(*arrays.values()), unit)
    names = [name for name in variables if role_of(name) != "unit"]
    found = f" among {quoted(names)}" if names else ""
    raise InputError(f"No model was found{found}. {_ADVICE}")


def _only(arrays: Mapping[str, Any], role: str) -> Any:
    names = [name for name in arrays if role_of(name) == role]
    if len(names) > 1:
        raise InputError(f"{quoted(names)} could each be the {role}. Keep only one.")
    return arrays[names[0]]


def _by_shape(arrays: list[Any], unit: str) -> ModelReading:
    if len(arrays) != 2:
        raise InputError(
            f"There are {len(arrays)} matrices, as in a process with several classes. {_ADVICE}"
        )
    first, second = sorted(arrays, key=is_flat)
    if is_flat(second) and not is_flat(first):
        return matrices.from_generator(first, second, unit)
    try:
        return matrices.from_d0_d1(first, second, unit)
    except InputError as error:
        try:
            reading = matrices.from_generator(first, second, unit)
        except InputError:
            raise error from None
    note = "The first matrix's rows sum to 0, so it was read as the generator, not as D0."
    return ModelReading(reading.process, (note, *reading.notes))


def _halves(matrix: Any) -> list[Any]:
    """A whole model in one array: the rates beside or beneath Q, or D1 with D0."""
    shape = np.shape(matrix)
    check_state_count(min(shape, default=0), birth_death=True)
    if len(shape) == 3 and shape[2] == 2 and shape[0] == shape[1]:
        return [matrix[:, :, 0], matrix[:, :, 1]]
    if len(shape) == 2 and not is_sparse(matrix):
        n = min(shape)
        if max(shape) in (n + 1, 2 * n):
            return np.split(matrix, [n], axis=int(shape[1] > n))
        if shape[0] == shape[1]:
            problem = f"There is one {n} × {n} matrix, and no arrival rates."
            raise InputError(f"{problem} Add them as a last column, as numpy.c_[Q, rates] does.")
    raise InputError(
        f"The shape of the numbers is {' × '.join(map(str, shape)) or '1'}, but a generator is "
        f"square, with one more column for the rates. {_ADVICE}"
    )


def _holds_model(value: Any) -> bool:
    if isinstance(value, dict):
        roles = set(map(role_of, value))
        return any(set(form) <= roles for form in _FORMS) or any(map(_holds_model, value.values()))
    if isinstance(value, list):
        return len(value) > 1 and all(map(_is_array, value))
    shape = np.shape(value)
    return len(shape) == 3 and shape[0] == 2 and shape[1] == shape[2]


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray | np.generic) or is_sparse(value)
