"""The queue as the service works it: which run is next, and how each one ended."""

import contextlib
import uuid
from datetime import UTC, datetime
from typing import Any, cast

import yure.flows.orchestration.environment  # noqa: F401

# isort: split
from prefect import Flow, states
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import OrchestrationResult, SetStateStatus
from prefect.client.schemas.sorting import FlowRunSort
from prefect.events import emit_event
from prefect.exceptions import Abort, ObjectNotFound, Pause
from prefect.flow_engine import run_flow

from yure.flows.orchestration.deployments import STATE_TYPES, SUMMARY_TYPE, Deployments
from yure.flows.orchestration.jobs import JobSummary

MOST_INTERRUPTIONS = 5
"""A job under which the service dies this often is taken for the cause, and given up."""

_INTERRUPTED = "Interrupted"


def run_here(flow: Flow[..., Any], run: FlowRun) -> State[Any] | None:
    """Run a claimed run in this thread. None where it was changed or deleted in Prefect."""
    # Without its deployment, the engine opens no connection to listen for a suspension.
    alone = run.model_copy(update={"deployment_id": None})
    with contextlib.suppress(Abort, Pause, ObjectNotFound):
        return cast("State[Any]", run_flow(flow, alone, parameters={}, return_type="state"))
    return None


def _announce_scheduling(run: FlowRun) -> None:
    """Emit the event that Prefect's scheduler leaves out.

    The run's later events name it as the one that they follow. The server would keep them in
    memory, and from every automation, for a quarter of an hour while it waited for it.
    """
    resource = {"prefect.resource.id": f"prefect.flow-run.{run.id}"}
    resource |= {"prefect.resource.name": run.name, "prefect.state-type": "SCHEDULED"}
    emit_event("prefect.flow-run.Scheduled", resource, id=run.state_id)


def back_in_queue(run: FlowRun, name: str, message: str) -> State[Any]:
    """The state in which a run waits at its old place."""
    return states.Scheduled(scheduled_time=run.expected_start_time, name=name, message=message)


class Turns:
    """Takes the runs that are due, and records what became of them."""

    def __init__(self, deployments: Deployments) -> None:
        self._deployments, self._client = deployments, deployments.client

    def _due(self, deployments: list[uuid.UUID], limit: int | None = None) -> list[FlowRun]:
        due = self._deployments.filter(
            deployment_id={"any_": deployments},
            state={"type": {"any_": [StateType.SCHEDULED]}},
            next_scheduled_start_time={"before_": datetime.now(UTC)},
        )
        return self._client.read_flow_runs(
            flow_run_filter=due, sort=FlowRunSort.NEXT_SCHEDULED_START_TIME_ASC, limit=limit
        )

    def is_idle(self) -> bool:
        """Whether nothing is due."""
        return not self._due([self._deployments.jobs, self._deployments.scans], 1)

    def next_job(self) -> FlowRun | None:
        """The job that has waited longest."""
        return next(iter(self._due([self._deployments.jobs], 1)), None)

    def next_scan(self) -> FlowRun | None:
        """The scan that is due. One scan does the work of all that were missed, so those go."""
        return self._deployments.scanning.due()

    def claim(self, run: FlowRun) -> FlowRun | None:
        """Take a run from the queue, unless it has been cancelled or deleted meanwhile."""
        if run.auto_scheduled and run.run_count == 0:
            _announce_scheduling(run)
        try:
            result: OrchestrationResult[Any] = self._client.set_flow_run_state(
                run.id, states.Pending()
            )
        except ObjectNotFound:
            return None
        accepted = result.status == SetStateStatus.ACCEPT
        return run.model_copy(update={"state": result.state}) if accepted else None

    def settle(self, run: FlowRun, outcome: State[Any] | None) -> State[Any]:
        """Record how a run ended, whatever Prefect holds. With no outcome, it was interrupted."""
        if not (outcome and outcome.is_final()) and self.is_called_off(run):
            outcome = states.Cancelled(message="Cancelled.")
        state = outcome or self._after_interruption(run)
        with contextlib.suppress(ObjectNotFound):
            self._client.set_flow_run_state(run.id, state, force=True)
        return state

    def is_called_off(self, run: FlowRun) -> bool:
        """Whether a run has been cancelled or deleted, through yure or in Prefect itself."""
        try:
            kind = self._client.read_flow_run(run.id).state_type
        except ObjectNotFound:
            return True
        return kind in (StateType.CANCELLING, StateType.CANCELLED)

    def recover(self, deployment: uuid.UUID | None = None) -> None:
        """Deal with the jobs and scans, or a deployment's runs, that only count as running."""
        other = {"deployment_id": {"any_": [deployment]}} if deployment else {}
        state = {"type": {"any_": STATE_TYPES["running"]}}
        running = self._deployments.filter(state=state, **other)
        for run in self._client.read_flow_runs(flow_run_filter=running):
            self.settle(run, None)

    def _after_interruption(self, run: FlowRun) -> State[Any]:
        if run.deployment_id != self._deployments.jobs:
            return states.Crashed(message="Interrupted; the next one goes on from there.")
        earlier = sum(s.name == _INTERRUPTED for s in self._client.read_flow_run_states(run.id))
        if earlier + 1 >= MOST_INTERRUPTIONS:
            return states.Crashed(message=f"Given up after {MOST_INTERRUPTIONS} interruptions.")
        return back_in_queue(run, _INTERRUPTED, "Interrupted; it will run again.")

    def list_scan(self, run: FlowRun) -> None:
        """Show a scan among the jobs, which the idle ones would swamp."""
        self._client.update_flow_run(run.id, tags=[*run.tags, "scan"])

    def keep_summary(self, run: FlowRun, summary: JobSummary) -> None:
        """Keep what a run did, for those who follow it."""
        self._client.create_artifact(
            ArtifactCreate(
                type=SUMMARY_TYPE,
                description="The summary that yure's HTTP API gives.",
                data=summary.model_dump(mode="json"),
                flow_run_id=run.id,
            )
        )
