import itertools
import os

from processes import wait_until
from simulated import write_record

from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.writer import open_writer
from yure.flows.orchestration.jobs import store_label


def listed_scan(service, holds):
    def find():
        scans = service.get("/api/jobs", kind="scan", state="done")["jobs"]
        return next((scan for scan in scans if holds(scan["summary"])), None)

    return wait_until(find)


def scans(service, **conditions):
    flows = {"name": {"any_": ["scan-inbox"]}}
    return service.prefect("/flow_runs/filter", flows=flows, flow_runs=conditions)


def a_scan_is_held_up(service):
    running = scans(service, state={"type": {"any_": ["RUNNING"]}})
    shown = [service.get(f"/api/jobs/{run['id']}")["progress"] for run in running]
    return [progress and progress["stage"] for progress in shown] == ["wait"]


def drop(service, tmp_path, station, **options):
    """Move a station's files into the inbox all at once."""
    write_record(tmp_path / station, station, **options)
    for path in (tmp_path / station).iterdir():
        os.utime(path, (0, 0))
    return (tmp_path / station).rename(service.inbox / station)


def test_a_scheduled_scan_takes_in_new_files_and_the_next_computes_nothing(service, tmp_path):
    service.scan()  # the one at the start, which no schedule made, has then ended
    trigger = {"type": "event", "posture": "Reactive", "expect": ["prefect.flow-run.Completed"]}
    service.prefect("/automations/", name="done", trigger=trigger, actions=[{"type": "do-nothing"}])
    drop(service, tmp_path, "NEW001")
    scan = listed_scan(service, lambda did: "NEW001" in str(did["records"]))
    assert scan["summary"]["computed"] == {"spectra": 1, "long_period": 1, "measures": 1}
    assert "NEW001" in service.stations()
    (run,) = scans(service, id={"any_": [scan["id"]]})
    assert run["auto_scheduled"]
    assert "` NEW001 `" in service.artifact(scan).partition("Strongest stations")[2]

    commit = Snapshot.open(service.store).state.number
    idle = service.scan(after=scan)
    assert idle["summary"]["files_read"] == 0
    assert set(idle["summary"]["computed"].values()) == {0}
    assert Snapshot.open(service.store).state.number == commit
    assert "| Records done | 0 |" in service.artifact(idle)
    assert idle["id"] not in [job["id"] for job in service.get("/api/jobs")["jobs"]]
    assert len(scans(service, state={"name": {"any_": ["Idle"]}})) <= 6

    fired = {"event": {"name": ["prefect.automation.triggered"]}}
    wait_until(lambda: scan["id"] in str(service.prefect("/events/filter", filter=fired)), 60)


def test_a_file_being_copied_waits_and_then_joins_its_record(service, tmp_path):
    (late,) = write_record(tmp_path, "LATE01", directions=["UD"])
    whole, copy = late.read_bytes(), drop(service, tmp_path, "LATE01", directions=["NS", "EW"])
    with (copy / late.name).open("wb", buffering=0) as file:

        def copy_on():
            file.write(whole[file.tell() :][:1])
            return (service.get("/api/health")["last_scan"] or {}).get("summary", {})

        wait_until(lambda: copy_on().get("files_waiting") and "LATE01" in service.stations())
        file.write(whole[file.tell() :])

    def components():
        return service.get("/api/records", station="LATE01")["records"][0]["components"]

    wait_until(lambda: components() == "H1 H2 V")


def test_a_bad_file_is_not_read_again_until_it_changes(service, tmp_path):
    (good,) = write_record(tmp_path, "BAD001", directions=["NS"])
    bad = service.inbox / good.name
    bad.write_bytes(good.read_bytes()[:300])
    scan = listed_scan(service, lambda did: str(bad) in str(did["failures"]))
    assert bad.name in service.artifact(scan).partition("Failures")[2]
    later = service.scan(after=scan)
    assert (later["summary"]["files_read"], later["summary"]["failure_count"]) == (0, 0)
    assert "| Earlier failures, unchanged since | 1 |" in service.artifact(later)
    bad.write_bytes(good.read_bytes())
    wait_until(lambda: "BAD001" in service.stations())


def test_missed_scans_do_not_pile_up_and_runs_never_overlap(service):
    with open_writer(service.store):
        wait_until(lambda: a_scan_is_held_up(service))
        waiting = {"type": {"any_": ["SCHEDULED"]}}
        coming = sorted(scans(service, state=waiting), key=lambda run: run["expected_start_time"])
        passed = {"any_": [run["id"] for run in coming[:2]]}
        wait_until(lambda: not scans(service, id=passed), what="the removal of missed scans")
        # Nor does a long scan keep a job from its turn.
        job = service.follow(service.submit("absent"), lambda job: job["progress"])
    service.follow(job)
    service.scan()
    ended = service.prefect(
        "/flow_runs/filter",
        flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}},
        deployments={"name": {"any_": [store_label(str(service.store))]}},
        sort="END_TIME_DESC",
    )
    whole = [run for run in ended if run["run_count"] == 1]
    assert len(whole) > 1
    for later, earlier in itertools.pairwise(whole):
        assert earlier["end_time"] <= later["start_time"]


def test_a_long_job_gives_way_to_a_scan_that_has_work(service, tmp_path):
    write_record(service.root / "long", "LONG01")
    with open_writer(service.store):
        job = service.follow(service.submit("long"), lambda job: job["progress"])
        drop(service, tmp_path, "NEW002")
        service.follow(job, lambda job: "turn is over" in job["message"])
        wait_until(lambda: a_scan_is_held_up(service))
    assert service.follow(job)["state"] == "done"
    wait_until(lambda: {"LONG01", "NEW002"} <= service.stations())
