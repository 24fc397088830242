"""A Prefect server on SQLite, in a child process that cannot outlive its parent.

Nothing here imports Prefect in the parent, which has to learn the server's address first.
"""

from __future__ import annotations

import asyncio
import contextlib
import http.client
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING

import filelock

from yure.flows.long_life import release_freed_memory
from yure.flows.orchestration.environment import QUIET_PREFECT

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"

_START_SECONDS = 300.0
_STOP_SECONDS = 5.0
_BUSY_SECONDS = 30.0
_RELEASE_SECONDS = 10.0
_LARGEST_LOG = 8 * 2**20
_SQLITE_BYTES = 16 * 2**20
_DEFAULTS = {
    # Each connection to SQLite has a thread, and glibc would keep freed memory for each thread.
    "MALLOC_ARENA_MAX": "1",
    # A queued job is not late, and marking each as such costs a write.
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
    # Unattended, the scans would fill the database without end.
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": "P30D",
    # By default, an hour of coming scans would stand before every run that did something.
    "PREFECT_SERVER_SERVICES_SCHEDULER_MIN_SCHEDULED_TIME": "PT3M",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
}


def listen(host: str, port: int, *, or_any: bool = False) -> socket.socket:
    """A listening socket; with ``or_any``, on a free port where that one is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        made = socket.create_server((host, port), family=family, backlog=1024)
    except OSError:
        if not or_any:
            raise
        made = socket.create_server((host, 0), family=family, backlog=1024)
    # asyncio turns off Nagle's algorithm only where TCP is named, and it delays a reply by 40 ms.
    return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, made.detach())


class PrefectServer:
    """Serves on loopback, at ``port`` or else at a free one, and keeps its state in ``folder``."""

    def __init__(self, folder: Path, port: int = 4200) -> None:
        self.folder, self.port = folder.absolute(), port
        self.log = self.folder / "server.log"
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def url(self) -> str:
        """The address of its pages."""
        return f"http://{HOST}:{self.port}"

    @property
    def api_url(self) -> str:
        """The value for ``PREFECT_API_URL``."""
        return f"{self.url}/api"

    def start(self) -> None:
        """Start it, or start it again. ``port`` is known on return; ``wait`` for the rest."""
        self.stop()
        self.folder.mkdir(parents=True, exist_ok=True)
        if self.log.exists() and self.log.stat().st_size > _LARGEST_LOG:
            self.log.replace(self.log.with_suffix(".log.1"))
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("AWS_")}
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(self.port)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self.folder,
                env=_DEFAULTS | inherited | QUIET_PREFECT,
                # Ctrl-C must not reach it: the parent has yet to put its job back in the queue.
                start_new_session=True,
            )
        assert self._process.stdout
        with self._process.stdout as told:
            port = told.readline()
        if not port:
            raise self._failure("did not start")
        self.port = int(port)

    def is_alive(self) -> bool:
        """Whether its process is there."""
        return self._process is not None and self._process.poll() is None

    def wait(self) -> None:
        """Return once it answers. The first start builds the database, which takes a while."""
        deadline = time.monotonic() + _START_SECONDS
        while self.is_alive() and time.monotonic() < deadline:
            connection = http.client.HTTPConnection(HOST, self.port, timeout=1)
            with contextlib.closing(connection), contextlib.suppress(OSError):
                connection.request("GET", "/api/health")
                if connection.getresponse().status == http.client.OK:
                    return
            time.sleep(0.1)
        raise self._failure("did not start in time" if self.is_alive() else "ended as it started")

    def stop(self) -> None:
        """End it, and wait until it has gone."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            try:
                self._process.wait(_STOP_SECONDS + 2)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()

    def _failure(self, what: str) -> OSError:
        last = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
        return OSError(f"the Prefect server {what}; {self.log} ends with: {last}")


class _RepeatWhileBusy:
    """Middleware that repeats a request at once where SQLite was busy.

    Prefect answers 503 whenever two transactions cross, and its client then waits 2, 4, 8 s.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        received: list[Message] = []
        deadline, pause = time.monotonic() + _BUSY_SECONDS, 0.01
        while await self._is_refused(scope, received, receive, send, deadline):
            await asyncio.sleep(pause)
            pause = min(2 * pause, 0.2)
        return None

    async def _is_refused(
        self, scope: Scope, received: list[Message], receive: Receive, send: Send, deadline: float
    ) -> bool:
        again, busy = list(received), False

        async def replay() -> Message:
            if again:
                return again.pop(0)
            received.append(await receive())
            return received[-1]

        async def send_unless_busy(message: Message) -> None:
            nonlocal busy
            if message["type"] == "http.response.start":
                busy = message["status"] == 503 and time.monotonic() < deadline
            if not busy:
                await send(message)

        try:
            await self._app(dict(scope), replay, send_unless_busy)
        except Exception:  # Starlette raises an error again after it has answered for it
            if not busy:
                raise
        return busy


def _end_with_parent() -> None:
    """The pipe on standard input closes when the parent ends, in whatever way."""
    while os.read(0, 1):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_STOP_SECONDS)
    os._exit(0)


def _keep_small() -> None:
    # This holds for the whole process. Prefect lets each connection cache 80 MB of pages.
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.execute(f"PRAGMA soft_heap_limit = {_SQLITE_BYTES}")
    while True:
        time.sleep(_RELEASE_SECONDS)
        release_freed_memory()


def _serve(port: int) -> None:
    for chore in (_end_with_parent, _keep_small):
        threading.Thread(target=chore, daemon=True).start()
    folder = Path.cwd()
    # The server of a service that was killed may still be closing the database.
    with filelock.FileLock(folder / "server.lock", timeout=4 * _STOP_SECONDS):
        listener = listen(HOST, port, or_any=True)
        port = listener.getsockname()[1]
        print(port, flush=True)
        os.dup2(2, 1)
        database = f"sqlite+aiosqlite:///{folder / 'prefect.db'}"
        os.environ.update(
            PREFECT_HOME=str(folder),
            PREFECT_API_URL=f"http://{HOST}:{port}/api",
            PREFECT_SERVER_DATABASE_CONNECTION_URL=database,
            PREFECT_API_DATABASE_CONNECTION_URL=database,
            PREFECT_SERVER_UI_API_URL="/api",
            PREFECT_SERVER_UI_STATIC_DIRECTORY=str(folder / "ui"),
            # By default, any site that is open in a browser on this machine may call the API.
            PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=f"http://{HOST}:{port}",
        )
        import uvicorn
        from prefect.server.api.server import create_app
        from starlette.middleware.trustedhost import TrustedHostMiddleware

        app = TrustedHostMiddleware(_RepeatWhileBusy(create_app(final=True)), [HOST, "localhost"])
        # Prefect's client reuses a connection for 25 s, and waits 2 s if it finds it closed.
        config = uvicorn.Config(
            app, log_level="warning", timeout_keep_alive=60, timeout_graceful_shutdown=2
        )
        uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
