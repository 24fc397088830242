"""Numba compilation, set up once for every loop."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from yure.kernels.arrays import FloatArray

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """``numba.njit`` without the GIL, since Dask owns the threads, and cached where it can be."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: F) -> F:
        # Numba watches the file that defines a function, but not those of what it calls, so after
        # an upgrade it could run old code. It names its cache after the function.
        function.__qualname__ += f"_{_fingerprint(Path(inspect.getfile(function)).parent):08x}"
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # neither the installation nor the home folder can be written
            return cast(F, numba.njit(**options)(function))

    return decorate


def writable(series: FloatArray) -> FloatArray:
    """Numba would compile a loop anew for an array that is read-only, or not contiguous."""
    return series if series.flags.carray else series.copy()


@cache
def _fingerprint(folder: Path) -> int:
    """Of all that a loop may call: the modules beside it, and `lanes`."""
    sources = [*sorted(folder.glob("[!.]*.py")), Path(__file__).with_name("lanes.py")]
    return zlib.crc32(b"".join(source.read_bytes() for source in sources))
