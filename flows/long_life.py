"""What keeps a process that runs for years from growing."""

import contextlib
import ctypes
import sys
from typing import Any


def release_freed_memory() -> None:
    """Hand freed pages back to the system. glibc keeps all that lie below one still in use."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


class _NoSpans:
    """Dask takes a false extension for none, but its workers go on reporting to it."""

    def __bool__(self) -> bool:
        return False

    def heartbeat(self, *report: object) -> None:
        pass


def dask_setup(scheduler: Any) -> None:
    """A scheduler's preload. Dask keeps a "span" for every spell of work, and never drops one."""
    scheduler.extensions["spans"] = _NoSpans()
