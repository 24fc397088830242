"""Tables that hang on a window and not on a record, kept for the records that follow."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached
from cachetools.keys import hashkey

KEPT_BYTES = 384 * 2**20
"""For each process. That holds the default tables of all windows up to ten minutes at 100 Hz."""

F = TypeVar("F", bound=Callable[..., Any])


def _size(table: Any) -> int:
    return sum(map(_size, table)) if isinstance(table, tuple) else getattr(table, "nbytes", 0)


_tables: LRUCache[Any, Any] = LRUCache(KEPT_BYTES, getsizeof=_size)
_lock = threading.Lock()


def kept(build: F) -> F:
    """Remember the results, arrays in tuples, of a function whose arguments can be hashed."""
    return cast(F, cached(_tables, partial(hashkey, build), _lock)(build))
