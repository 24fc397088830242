"""Dask: a cluster of worker processes on this machine, or a connection to an existing one."""

from __future__ import annotations

import contextlib
import functools
import logging
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from yure.catalog.files.remote import redact
from yure.flows.progress import Progress
from yure.flows.worker_setup import edition

if TYPE_CHECKING:
    from distributed import Client, Future, LocalCluster

    from yure.catalog.store.writer import Writer

Connect = Callable[[], "Client"]
T = TypeVar("T")
R = TypeVar("R")

_LOST = "the Dask scheduler was lost; what was committed is intact, so run the same command again"
_PATIENCE_SECONDS = 0.2
_WORKER_ENVIRONMENT = {
    # Dask's own setting makes glibc return every large array to the system at once, and the page
    # faults then cost as much as the kernels.
    "MALLOC_TRIM_THRESHOLD_": 2**27,
    "MALLOC_MMAP_THRESHOLD_": 2**25,
    # A thread's own arena returns each empty 64 MB whatever the threshold, as long records find.
    "MALLOC_ARENA_MAX": 1,
    "OMP_NUM_THREADS": 1,
    "MKL_NUM_THREADS": 1,
    "OPENBLAS_NUM_THREADS": 1,
}


def start_cluster(workers: int | None = None, dashboard_port: int = 8787) -> LocalCluster:
    """Worker processes of one thread each, one for each core by default, all on loopback."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    tuning = {
        "distributed.nanny.pre-spawn-environ": _WORKER_ENVIRONMENT,
        # Scheduler, nannies and workers would each look at their own event loop 50 times a second.
        "distributed.admin.tick.interval": "500ms",
        "distributed.worker.profile.interval": "100ms",
        # In earlier Pythons, the profiler's look at other threads can deadlock the process.
        "distributed.worker.profile.enabled": sys.version_info >= (3, 11, 9),
    }
    # Dask would retire for good a worker that is not back 15 s after its death, and a run would
    # then wait for ever. It reads this setting at each death, so it cannot be set for a while.
    dask.config.set({"distributed.deploy.lost-worker-timeout": "365 days"})
    # Nor this, which each new connection reads: it keeps that many messages, tasks and all.
    dask.config.set({"distributed.admin.low-level-log-length": 100})
    with dask.config.set(tuning), warnings.catch_warnings():
        # Dask then takes a free port, and the address that it took is what gets printed.
        warnings.filterwarnings("ignore", "Port .* is already in use")
        return LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=f"127.0.0.1:{dashboard_port}",
            worker_dashboard_address="127.0.0.1:0",
            preload=["yure.flows.worker_setup"],
            scheduler_kwargs={"preload": ["yure.flows.long_life"]},
            silence_logs=logging.ERROR,
        )


@contextlib.contextmanager
def dask_client(
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard_port: int = 8787,
    progress: Progress | None = None,
    *,
    client: Client | None = None,
    store: str | None = None,
) -> Iterator[Connect]:
    """A function that gives a client. Nothing starts before its call, so an idle run is cheap.

    A ``client`` that is given is used as it is. ``store`` is not needed: each task checks for
    itself that its worker reaches the store.
    """
    tell = (progress or Progress()).tell
    with contextlib.ExitStack() as stack:

        def start() -> Client:
            from distributed import Client

            target = scheduler or stack.enter_context(start_cluster(workers, dashboard_port))
            try:
                own = Client(target, set_as_default=False, timeout="20s")
            except OSError:
                raise OSError(f"{redact(str(target))}: no Dask scheduler answers there") from None
            stack.callback(own.close)
            tell(f"Dask dashboard: {own.dashboard_link}")
            return own

        @functools.cache
        def connect() -> Client:
            chosen = start() if client is None else client
            if not chosen.nthreads():
                tell("The Dask cluster has no workers yet; waiting for one.")
            return chosen

        yield connect


def thread_count(client: Client) -> int:
    """How many tasks the cluster runs at once; at least 1, as workers may be yet to come."""
    try:
        return max(1, sum(client.nthreads().values()))
    except OSError:
        raise SchedulerLostError(_LOST) from None


def submit(
    client: Client,
    name: str,
    task: Callable[..., Any],
    *inputs: Any,
    priority: int = 0,
    writer: Writer | None = None,
) -> Future[Any]:
    """Start a task that the dashboard lists under ``name``.

    Bind plain arguments into ``task`` with ``functools.partial``, which Dask does not search.
    Workers may join at any time, so the task itself fails on one that has another yure, or that
    does not reach the store that ``writer`` holds.
    """
    from distributed.protocol.pickle import dumps

    if writer:
        writer.announce()
    run = (writer.objects.url, writer.run) if writer else None
    # As bytes, the arguments stay out of Dask's logs and its searches for dependencies.
    guarded = functools.partial(_Guard(), edition(), run, dumps(task))
    # The dashboard cuts a name at the first part that is not a plain word.
    key = f"{name.replace('_', '-')}-{uuid.uuid4().hex}"
    future: Future[Any] = client.submit(guarded, *inputs, key=key, priority=priority)
    return future


@functools.cache
def _pickled_guard() -> bytes:
    import cloudpickle

    def guard(wanted: str, run: tuple[str, str] | None, task: bytes, *inputs: Any) -> Any:
        from distributed import get_worker

        worker = get_worker()
        named = f" ({worker.name})" if worker.name != worker.address else ""
        who = f"the Dask worker {worker.address}{named}"
        try:
            from yure.flows.worker_setup import edition, run_task
        except ImportError:
            held = "an earlier yure or none"
        else:
            # The code decides, as a checkout may have the version of an earlier installation.
            if (held := edition()).split()[-1] == wanted.split()[-1]:
                return run_task(worker, who, run, task, inputs)
        raise ValueError(
            f"{who} has {held}, and this run has {wanted}; "
            "stop that worker, or install the same yure on every machine"
        )

    return bytes(cloudpickle.dumps(guard))


class _Guard:
    """Travels as a whole function, which needs no yure to be unpacked or to say what is wrong."""

    def __call__(self, *given: Any) -> Any:
        return pickle.loads(_pickled_guard())(*given)

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return pickle.loads, (_pickled_guard(),)


def outcome(future: Future[Any], meanwhile: Callable[[], None] = lambda: None) -> Any:
    """A task's result. ``meanwhile`` is called a few times a second until there is one."""
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    while not future.done():
        meanwhile()
        with contextlib.suppress(TimeoutError, FutureCancelledError):
            future.exception(timeout=_PATIENCE_SECONDS)
    try:
        return future.result()
    except KilledWorker as error:
        raise WorkerDiedError(
            f"the task {error.task} ended every worker that ran it, probably for lack of memory; "
            "what was committed is intact"
        ) from None
    except FutureCancelledError:
        raise SchedulerLostError(_LOST) from None


class SchedulerLostError(OSError):
    """The scheduler went away with the run's tasks. The same run can go on once it is back."""


class WorkerDiedError(OSError):
    """A task that no worker survives."""


def by_halves(
    items: list[T], attempt: Callable[[list[T]], R], give_up: Callable[[T], R]
) -> list[R]:
    """Attempt items in ever smaller parts, and give up only those that kill workers when alone."""
    try:
        return [attempt(items)]
    except WorkerDiedError:
        if len(items) == 1:
            return [give_up(items[0])]
    halves = items[: len(items) // 2], items[len(items) // 2 :]
    return [result for half in halves for result in by_halves(half, attempt, give_up)]


def abandon(client: Client, futures: Sequence[Future[Any]]) -> None:
    """Cancel tasks whose results are no longer wanted."""
    if futures and client.status == "running":
        with contextlib.suppress(OSError):
            client.cancel(futures)
