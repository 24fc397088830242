"""Taking jobs and scans from Prefect's queue, and running them one at a time in this process.

Prefect's own runner starts an interpreter for each run, which costs more than most jobs do. A
store has one writer, so nothing would be gained by running two at once.
"""

from __future__ import annotations

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, TypeVar

import yure.flows.orchestration.environment  # noqa: F401

# isort: split
from prefect import Flow, get_run_logger, states
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import SyncClientContext

from yure.catalog.store.snapshot import Snapshot
from yure.flows.cluster import SchedulerLostError
from yure.flows.long_life import release_freed_memory
from yure.flows.orchestration.deployments import JOB_FLOW, SCAN_FLOW, Deployments
from yure.flows.orchestration.digest import one_line, summarize
from yure.flows.orchestration.flow import PrefectUnreachableError, reaching_prefect
from yure.flows.orchestration.jobs import Job, JobProgress
from yure.flows.orchestration.queue import JobQueue
from yure.flows.orchestration.recurring import IDLE
from yure.flows.orchestration.reporting import InterruptedRunError, Stages, report_run
from yure.flows.orchestration.turns import Turns, back_in_queue, run_here
from yure.flows.run import run_catalog
from yure.service.messages.messenger import Messenger
from yure.service.server.workload import Workload, describe_outcome

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

_POLL_SECONDS = 1.0
_READY_SECONDS = 20.0

logger = logging.getLogger(__name__)


class _CancelledError(InterruptedRunError):
    """The run is not wanted any more."""


class _PostponedError(InterruptedRunError):
    """The run goes back to the queue, and later goes on from its last commit."""


class _Attempt(Stages):
    """One run, from its claim until it ends or goes back to the queue."""

    def __init__(self, run: FlowRun, client: Client, review: Callable[[_Attempt], None]) -> None:
        super().__init__()
        self.run, self.client, self._review = run, client, review
        self.began = self.reviewed = time.monotonic()
        self.progress: JobProgress | None = None
        self.outcome: State[Any] | None = None
        self.cancelled = self.listed = False
        self.scan_examined: FlowRun | None = None

    def advance(self, stage: str, done: int, total: int) -> None:
        super().advance(stage, done, total)
        self.progress = JobProgress(stage=stage, done=done, total=total)
        self._review(self)


class Dispatcher:
    """Jobs and scans take turns at the store, so that neither can keep the other from it.

    After a scan, the jobs get as much time as it took. A run that lasts longer than ``turn``
    seconds gives way when the other kind has work, and its turn doubles each time.
    """

    def __init__(
        self,
        deployments: Deployments,
        workload: Workload,
        connect: Callable[[], Client],
        turn: float,
        messenger: Messenger | None = None,
    ) -> None:
        self._messenger = messenger
        self.problem: str | None = None
        """Why nothing can run at present."""
        self.last_scan: str | None = None
        self.last_good_scan: datetime | None = None
        self._deployments, self._turns = deployments, Turns(deployments)
        self._workload, self._connect, self._turn = workload, connect, turn
        self._stopping, self._woken = threading.Event(), threading.Event()
        self._attempt: _Attempt | None = None
        self._owed_to_jobs = self._report_at = 0.0
        self._turns_had: Counter[Any] = Counter()

        def run_job(inputs: Any = (), options: Any = None) -> State[Any]:
            """Process the inputs of a job of `yure serve`."""
            return self._flow_body()

        def scan_inbox(source: Any = None) -> State[Any]:
            """Process what is new in the inbox of `yure serve`."""
            return self._flow_body()

        self._job_flow: Flow[..., Any] = Flow(run_job, name=JOB_FLOW, persist_result=False)
        self._scan_flow: Flow[..., Any] = Flow(scan_inbox, name=SCAN_FLOW, persist_result=False)

    def wake(self) -> None:
        """Look at the queue now."""
        self._woken.set()

    def stop(self) -> None:
        """Make ``serve`` put its run back in the queue, and return."""
        self._stopping.set()
        self.wake()

    def cancel(self, job: str) -> Job:
        """Cancel a job. A running one stops within moments, and keeps what it has committed."""
        marked = JobQueue(self._deployments).cancel(job)
        if (attempt := self._attempt) and str(attempt.run.id) == marked.id:
            attempt.cancelled = True
        return marked

    def with_progress(self, job: Job) -> Job:
        """A job with its progress, if it is the one that runs."""
        attempt = self._attempt
        if attempt and str(attempt.run.id) == job.id and job.state == "running":
            return job.model_copy(update={"progress": attempt.progress})
        return job

    def serve(self) -> None:
        """Run what is due until ``stop``. It outlasts the loss of Prefect or of Dask."""
        orderly = False
        with SyncClientContext.get_or_create():
            while not self._stopping.is_set():
                self._woken.clear()
                try:
                    with reaching_prefect():
                        if self._attempt:
                            self._conclude(self._attempt, None)
                        if not orderly:
                            self._turns.recover()
                        orderly = True
                        self._run_next()
                except Exception as error:
                    self._note(one_line(error))
                    orderly = False
                    self._stopping.wait(_POLL_SECONDS)

    def _note(self, problem: str | None) -> None:
        if problem != self.problem:
            logger.warning(f"{problem}; trying again" if problem else "The queue is moving again.")
        self.problem = problem

    def _report_ready(self) -> None:
        if time.monotonic() >= self._report_at:
            self._deployments.report_ready()
            self._report_at = time.monotonic() + _READY_SECONDS

    def _run_next(self) -> None:
        """Run one job or scan, or wait a moment."""
        self._report_ready()
        client, idle = self._connect(), self._turns.is_idle()
        self._note(None)
        if idle:
            self._woken.wait(_POLL_SECONDS)
            return
        scan, job = self._turns.next_scan(), self._turns.next_job()
        chosen = job if job and (not scan or self._owed_to_jobs > 0) else scan
        if chosen is None or (run := self._turns.claim(chosen)) is None:
            return
        attempt = self._attempt = _Attempt(run, client, self._review)
        recorded = run_here(self._scan_flow if chosen is scan else self._job_flow, run)
        took = time.monotonic() - attempt.began
        self._owed_to_jobs = took if chosen is scan else self._owed_to_jobs - took
        self._conclude(attempt, recorded)

    def _conclude(self, attempt: _Attempt, recorded: State[Any] | None) -> None:
        """See that Prefect holds the outcome, which a late cancellation or an outage can upset."""
        run, ended, is_scan = attempt.run, attempt.outcome, self._deployments.is_scan(attempt.run)
        if not (ended and recorded and recorded.type == ended.type):
            ended = self._turns.settle(run, ended)
        self._attempt = None
        if ended.is_final():
            del self._turns_had[run.id]
            self.last_scan = str(run.id) if is_scan else self.last_scan
        if is_scan and ended.is_completed():
            self.last_good_scan = datetime.now(UTC)
        if ended.name == IDLE:
            self._deployments.scanning.clear_idle()
        else:
            logger.info("%s %s: %s", "Scan" if is_scan else "Job", run.id, ended.message)
            release_freed_memory()

    def _flow_body(self) -> State[Any]:
        attempt = self._attempt
        assert attempt
        try:
            with reaching_prefect():
                outcome = self._process(attempt)
        except _CancelledError:
            outcome = states.Cancelled(message="Cancelled; what it had committed is in the store.")
        except _PostponedError as error:
            outcome = back_in_queue(attempt.run, "Postponed", str(error))
        except PrefectUnreachableError:
            raise  # no fault of the run's, so it counts as interrupted
        except Exception as error:
            if not isinstance(error, ValueError | OSError):
                get_run_logger().exception("Unexpected error")
            is_lost = isinstance(error, SchedulerLostError) or attempt.client.status != "running"
            if not (is_lost or self._stopping.is_set()):
                outcome = states.Failed(message=one_line(error))
            else:
                outcome = back_in_queue(attempt.run, "Postponed", "Dask was lost; it will go on.")
        if outcome.name != IDLE:
            self._list(attempt)
        attempt.outcome = outcome.model_copy()
        return outcome

    def _list(self, attempt: _Attempt) -> None:
        if self._deployments.is_scan(attempt.run) and not attempt.listed:
            self._turns.list_scan(attempt.run)
            attempt.listed = True

    def _process(self, attempt: _Attempt) -> State[Any]:
        workload, run, is_scan = self._workload, attempt.run, self._deployments.is_scan(attempt.run)
        given = run.parameters
        inputs, settings = (
            workload.scan(given.get("source"))
            if is_scan
            else workload.job(given.get("inputs", ()), given.get("options") or {})
        )

        def stage(name: str, work: Callable[[], T]) -> T:
            if name == "scan":  # as a task, it would be most of the cost of an idle run
                return work()
            self._list(attempt)
            return attempt.as_task(name, work)

        summary = run_catalog(
            inputs, workload.store, settings, client=attempt.client, progress=attempt, stage=stage
        )
        summary = workload.excuse_empty_inbox(summary) if is_scan else summary
        snapshot = Snapshot.open(workload.store)
        # A scan that is due may have been left halfway through an earthquake, and will do this.
        if self._messenger and (is_scan or self._turns.next_scan() is None):
            self._messenger.review(snapshot)
        told = summarize(summary, snapshot, only_new=is_scan)
        for line in report_run(summary, snapshot, only_new=is_scan, rename=is_scan):
            logger.info("Earthquake %s", line)
        self._turns.keep_summary(run, told)
        message, empty = describe_outcome(told), told.done + told.skipped + told.withdrawn == 0
        if is_scan and not (attempt.listed or told.failure_count):
            return states.Completed(name=IDLE, message=message)
        if empty and told.failure_count:
            return states.Failed(message=message)
        if empty and not is_scan:
            return states.Failed(message="Nothing was done: the inputs hold no record.")
        return states.Completed(message=message)

    def _review(self, attempt: _Attempt) -> None:
        """Raise if the run should end now."""
        due = time.monotonic() - attempt.reviewed >= _POLL_SECONDS
        give_way = False
        if due and not (attempt.cancelled or self._stopping.is_set()):
            try:
                with reaching_prefect():
                    self._report_ready()
                    if self._turns.is_called_off(attempt.run):
                        attempt.cancelled = True
                    give_way = self._should_give_way(attempt)
            except OSError:
                attempt.reviewed = time.monotonic() + 30 * _POLL_SECONDS  # the run needs no Prefect
            else:
                attempt.reviewed = time.monotonic()
        if attempt.cancelled:
            raise _CancelledError("Cancelled.")
        if self._stopping.is_set():
            raise _PostponedError("The service stopped; it will go on at the next start.")
        if give_way:
            self._turns_had[attempt.run.id] += 1
            raise _PostponedError("Its turn is over; it will go on from its last commit.")

    def _should_give_way(self, attempt: _Attempt) -> bool:
        scan, elapsed = self._turns.next_scan(), time.monotonic() - attempt.began
        if elapsed < self._turn * 2 ** self._turns_had[attempt.run.id]:
            return False
        if self._deployments.is_scan(attempt.run):
            return self._turns.next_job() is not None
        examined = attempt.scan_examined
        if scan is None or elapsed < self._owed_to_jobs or (examined and examined.id == scan.id):
            return False
        # Giving way loses the work since the last commit, which an idle scan is not worth.
        attempt.scan_examined = scan
        return scan.run_count > 0 or self._workload.inbox_has_news()
