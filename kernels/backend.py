"""The choice between the Numba and the NumPy form of the time-stepping loops."""

import functools
import importlib
import os
from typing import Any, Literal

Backend = Literal["numba", "numpy"]


def active_backend() -> Backend:
    """The backend that ``YURE_BACKEND`` names; Numba where it is unset."""
    name = os.environ.get("YURE_BACKEND", "").strip().lower()
    if name in ("", "numba"):
        return "numba"
    if name == "numpy":
        return "numpy"
    raise ValueError(f"YURE_BACKEND is {name!r}; set it to numba or numpy")


def backend_loops(subject: str) -> Any:
    """A subject's ``numba_loops`` or ``numpy_loops``, imported only now, as Numba is slow to."""
    return _imported(f"yure.kernels.{subject}.{active_backend()}_loops")


_imported = functools.cache(importlib.import_module)
