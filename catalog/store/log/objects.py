"""A store as named byte strings, each written whole or not at all, on disk or behind a URL."""

import contextlib
import functools
import os
import shutil
import threading
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from yure.catalog.files.names import is_hidden
from yure.catalog.files.remote import Location, file_system, is_local, with_retries, writable

T = TypeVar("T")
R = TypeVar("R")

SCRATCH = "_yure/staging"
"""Where objects wait for their commit. Only a running or a dead run has anything here."""

_REMOTE_REQUESTS = 16
_POOL_NAME = "yure-requests"


class Objects(ABC):
    """The objects under one URL. Keys are paths with forward slashes.

    Listings leave out the files that file managers drop into any folder that they show.
    """

    def __init__(self, url: str) -> None:
        self.url = url

    @abstractmethod
    def get(self, key: str) -> bytes | None:
        """An object's bytes, or None where there is none."""

    @abstractmethod
    def put(self, key: str, data: bytes) -> None:
        """Write an object, in place of any that is there."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Write an object unless another is there, and say whether it was written.

        Unlike ``put``, it never leaves part of an object, even if the power fails.
        """

    @abstractmethod
    def copy(self, source: str, target: str) -> None:
        """Make ``target`` equal to ``source``, or raise FileNotFoundError."""

    @abstractmethod
    def remove(self, prefix: str) -> None:
        """Delete an object, or all below a folder. What is not there is no error."""

    @abstractmethod
    def children(self, prefix: str) -> list[str]:
        """The names directly below a folder, sorted."""

    @abstractmethod
    def walk(self, prefix: str) -> list[str]:
        """The keys of all objects below a folder, sorted."""

    @abstractmethod
    def missing(self, keys: Iterable[str]) -> list[str]:
        """Those of the keys that name no object. It suits many keys in few folders."""

    def each(self, action: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Apply an action that reads or writes objects to each item."""
        return [action(item) for item in items]


class LocalObjects(Objects):
    """Files, which appear by renaming and are never changed in place."""

    def _path(self, key: str) -> str:
        return os.path.join(self.url, key)

    def _place(self, key: str, make: Callable[[str], None]) -> None:
        draft, path = self._path(f"{SCRATCH}/{uuid.uuid4().hex}"), self._path(key)
        try:
            self._in_folder(draft, make)
            self._in_folder(path, lambda target: _replace(draft, target))
        except OSError as error:
            if error.errno is None or isinstance(error, FileNotFoundError):
                raise
            raise OSError(error.errno, f"cannot write to {self.url}: {error.strerror}") from None
        finally:
            # Also needed after success: renaming a link onto the same file leaves both names.
            with contextlib.suppress(OSError):
                os.unlink(draft)

    @staticmethod
    def _in_folder(path: str, make: Callable[[str], None]) -> None:
        try:
            make(path)
        except FileNotFoundError:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            make(path)

    def get(self, key: str) -> bytes | None:
        try:
            with open(self._path(key), "rb") as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def put(self, key: str, data: bytes) -> None:
        self._place(key, functools.partial(_write, data))

    def create(self, key: str, data: bytes) -> bool:
        # Looking first is enough, because the operating system holds the writer's lock.
        if os.path.exists(self._path(key)):
            return False
        self._place(key, functools.partial(_write, data, flush=True))
        return True

    def copy(self, source: str, target: str) -> None:
        with contextlib.suppress(OSError):  # A link appears whole, so a new name needs no draft.
            self._in_folder(self._path(target), functools.partial(os.link, self._path(source)))
            return

        def link(path: str) -> None:
            try:
                os.link(self._path(source), path)
            except FileNotFoundError:
                raise
            except OSError:  # a file system without hard links
                shutil.copyfile(self._path(source), path)

        self._place(target, link)

    def remove(self, prefix: str) -> None:
        path = self._path(prefix)
        if os.path.isdir(path):
            # A dead run's worker may still be writing here; what it leaves goes next time.
            shutil.rmtree(path, ignore_errors=True)
        else:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)

    def children(self, prefix: str) -> list[str]:
        try:
            return _shown(os.listdir(self._path(prefix)))
        except FileNotFoundError:
            return []

    def walk(self, prefix: str) -> list[str]:
        return _shown(
            os.path.relpath(os.path.join(folder, name), self.url).replace(os.sep, "/")
            for folder, _, names in os.walk(self._path(prefix))
            for name in names
        )

    def missing(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if not os.path.exists(self._path(key))]


def _shown(keys: Iterable[str]) -> list[str]:
    return sorted(key for key in keys if not any(map(is_hidden, key.split("/"))))


def _write(data: bytes, path: str, *, flush: bool = False) -> None:
    with open(path, "wb") as file:
        file.write(data)
        if flush:
            file.flush()
            os.fsync(file.fileno())


def _replace(source: str, target: str) -> None:
    # Windows refuses to replace a file for as long as a reader has it open.
    for _ in range(100 if os.name == "nt" else 0):
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.05)
    return os.replace(source, target)


class RemoteObjects(Objects):
    """Objects in a bucket, with retries on passing errors."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._system, root = file_system(url)
        self._root = root.rstrip("/")

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/")

    def _retrying(self, action: Callable[[], T]) -> T:
        try:
            return with_retries(self.url, action)
        except PermissionError as error:
            cause = str(error).removeprefix(f"{self.url}: ")
            raise PermissionError(f"{self.url}: access was refused ({cause})") from None
        except FileNotFoundError as error:
            raise FileNotFoundError(f"{self.url}: {error}") from None

    def get(self, key: str) -> bytes | None:
        try:
            return bytes(self._retrying(lambda: self._system.cat_file(self._path(key))))
        except FileNotFoundError:
            return None

    def put(self, key: str, data: bytes) -> None:
        self._retrying(lambda: self._system.pipe_file(self._path(key), data))

    def create(self, key: str, data: bytes) -> bool:
        def attempt() -> bool:
            try:
                self._system.pipe_file(self._path(key), data, mode="create")
            except Exception as error:
                # A winner whose answer was lost meets its own object on the next attempt.
                if isinstance(error, FileExistsError) or "Precondition" in str(error.__cause__):
                    return self.get(key) == data
                raise
            return True

        return self._retrying(attempt)

    def copy(self, source: str, target: str) -> None:
        if not self.url.startswith(("az", "abfs")):
            self._retrying(lambda: self._system.cp_file(self._path(source), self._path(target)))
        elif (data := self.get(source)) is not None:  # Azure may finish its own copy later
            self.put(target, data)
        else:
            raise FileNotFoundError(f"{self.url}: {source}")

    def remove(self, prefix: str) -> None:
        # Not by fsspec's rm, which takes brackets for a glob and keeps failures to itself.
        def delete(keys: list[str]) -> None:
            try:
                with_retries(self.url, lambda: self._delete(keys))
            except FileNotFoundError:
                pass
            except OSError as error:
                cause = str(error).removeprefix(f"{self.url}: ")
                raise type(error)(f"{self.url}: cannot delete {keys[0]}: {cause}") from None

        keys, most = self._find(prefix), 1000 if self.url.startswith("s3") else 1
        self.each(delete, [keys[first : first + most] for first in range(0, len(keys), most)])

    def _delete(self, keys: list[str]) -> None:
        paths = list(map(self._path, keys))
        if len(paths) > 1:
            bucket = self._root.partition("/")[0]
            listed = {"Objects": [{"Key": p[len(bucket) + 1 :]} for p in paths], "Quiet": True}
            answer = self._system.call_s3("delete_objects", Bucket=bucket, Delete=listed)
            # Asked alone, the server gives each failure as an error of the usual kind.
            paths = [f"{bucket}/{failure['Key']}" for failure in answer.get("Errors", ())]
        for path in paths:
            self._system.rm_file(path)

    def children(self, prefix: str) -> list[str]:
        try:
            paths = self._retrying(lambda: self._system.ls(self._path(prefix), detail=False))
        except FileNotFoundError:
            return []
        inside = (path.rstrip("/") for path in paths if path.rstrip("/") != self._path(prefix))
        return _shown({path.rpartition("/")[2] for path in inside})

    def _find(self, prefix: str) -> list[str]:
        found = self._retrying(lambda: self._system.find(self._path(prefix), detail=True))
        # SeaweedFS finds an emptied folder, and adlfs gives no details for a single object.
        paths = found if isinstance(found, list) else [p for p in found if _is_object(found[p])]
        return [path[len(self._root) + 1 :] for path in paths]

    def walk(self, prefix: str) -> list[str]:
        return _shown(self._find(prefix))

    def missing(self, keys: Iterable[str]) -> list[str]:
        wanted = list(keys)
        folders = {"/".join(key.split("/")[:2]) for key in wanted}
        held = {key for found in self.each(self._find, folders) for key in found}
        return [key for key in wanted if key not in held]

    def each(self, action: Callable[[T], R], items: Iterable[T]) -> list[R]:
        # An action that waited for others in the same pool could wait for ever.
        if threading.current_thread().name.startswith(_POOL_NAME):
            return super().each(action, items)
        futures = [_request_pool(os.getpid()).submit(action, item) for item in items]
        try:
            return [future.result() for future in futures]
        finally:
            wait([future for future in futures if not future.cancel()])


def _is_object(details: dict[str, Any]) -> bool:
    return details["type"] == "file" and not details["name"].endswith("/")


@functools.cache
def _request_pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(_REMOTE_REQUESTS, _POOL_NAME)


def open_objects(location: Location) -> Objects:
    """The objects at a path or URL."""
    url = writable(location)
    return LocalObjects(url) if is_local(url) else RemoteObjects(url)
