"""Array types, and the checks that kernels make on their arguments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def as_finite(values: ArrayLike, name: str) -> FloatArray:
    """``values`` as float64, or a ValueError that names the first value that is not finite."""
    if not (type(values) is np.ndarray and values.dtype == np.float64):
        if np.iscomplexobj(values):
            raise ValueError(f"{name} must be real, not complex")
        if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
            raise ValueError(f"{name} has masked values; fill or cut the gap first")
    array = np.asarray(values, dtype=np.float64)
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        position = int(np.argmin(finite))
        where = f" at position {position}" if array.ndim else ""
        raise ValueError(f"{name} must be finite, but is {array.flat[position]}{where}")
    return array


def as_positive(values: ArrayLike, name: str, *, allow_zero: bool = False) -> FloatArray:
    """``values`` as finite float64 above zero (or at zero, where that is allowed)."""
    if type(values) is float and 0 < values < np.inf:  # by far the commonest call
        return np.array(values)
    array = as_finite(values, name)
    if array.size and ((least := array.min()) < 0 or (least == 0 and not allow_zero)):
        bound = "zero or more" if allow_zero else "above zero"
        raise ValueError(f"{name} must be {bound}, but is {least:g}")
    return array


def as_series(values: ArrayLike, name: str = "acceleration") -> FloatArray:
    """A finite, contiguous series with time along its last axis."""
    array = as_finite(values, name)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} must hold at least one sample along its last axis")
    return np.ascontiguousarray(array)


def as_time_step(dt: float) -> float:
    """A finite, positive time step in s."""
    return dt if type(dt) is float and 0 < dt < np.inf else float(as_positive(dt, "dt"))
