"""Whatever dies, what was committed is whole, and the same command then finishes the work."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dying_run
import numpy as np
import pytest
import xarray as xr
from hosted import check_inputs, check_large_archive
from processes import YURE, running, separate_dask, wait_until
from s3_server import SECRET, S3Server
from simulated import write_catalog, write_record
from stores import QUICK, assert_part_of, assert_same_values

from yure.catalog import open_store
from yure.catalog.store.errors import StoreBusyError, StoreError
from yure.catalog.store.log import lock
from yure.catalog.store.log.objects import LocalObjects, open_objects
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.verify import verify_store
from yure.catalog.store.writer import open_writer
from yure.flows import run_catalog
from yure.flows.progress import Progress
from yure.flows.stages import compute, ingest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the drills use POSIX signals")

STEPWISE = QUICK | {"commit_every": 2}
OPTIONS = ["--products=spectra,long_period", "--periods=0.05,0.2,1,3", "--commit-every=2"]


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    return write_catalog(tmp_path_factory.mktemp("inbox"), 6, seconds=200)


@pytest.fixture(scope="module")
def reference(client, inbox, tmp_path_factory):
    store = tmp_path_factory.mktemp("reference")
    run_catalog(inbox, store, client=client, **QUICK)
    return store


def assert_finished(store, reference):
    assert_same_values(store, reference)
    assert verify_store(store).damage == ()
    plain = xr.open_zarr(str(store), group="spectra", consolidated=False)
    np.testing.assert_array_equal(
        plain.psa[plain.superseded.values == 0], open_store(store, "spectra").psa
    )


class At(Progress):
    """Does something once, while the tasks of a stage are in flight."""

    def __init__(self, stage, action):
        self._stage, self._action = stage, action
        self.happened = False

    def advance(self, stage, done, total):
        if stage == self._stage and done < total and not self.happened:
            self.happened = True
            self._action()


def kill_drill(inbox, reference, stores, cluster, moments):
    """SIGKILL runs at seeded changes to the store, and half as often at seeded times."""

    def command(store):
        return ["run", inbox, "--store", store, *OPTIONS, *cluster]

    def dying(store, change):
        words = [sys.executable, dying_run.__file__, change, *command(store)]
        return running(words, start_new_session=True, stdout=subprocess.PIPE)

    began = time.monotonic()
    with dying(f"{stores}/whole", 10**6) as process:
        changes = int(process.communicate()[0].split()[-1])
    seconds, chance, partial = time.monotonic() - began, random.Random(moments), 0
    for moment in range(moments):
        store, share = f"{stores}/{moment}", (moment + chance.random()) / moments
        if moment % 3 == 2:
            with running([*YURE, *command(store)]):
                time.sleep(share * seconds)
        else:
            with dying(store, 1 + int(share * changes)) as process:
                assert process.wait() == -signal.SIGKILL
        partial += 0 < assert_part_of(store, reference) < 18
        subprocess.run([*YURE, *map(str, command(store))], check=True, capture_output=True)
        assert_finished(store, reference)
    assert partial


def test_runs_killed_while_their_workers_live_on(client, inbox, reference, tmp_path):
    kill_drill(inbox, reference, tmp_path, ["--scheduler", client.scheduler.address], 2)


@pytest.mark.slow
def test_runs_killed_with_their_workers_at_20_moments(inbox, reference, tmp_path):
    kill_drill(inbox, reference, tmp_path, ["--workers=2", "--dashboard-port=0"], 20)


class Death(BaseException):
    pass


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_death_at_any_change_of_a_reissue_and_a_new_default(client, tmp_path, monkeypatch, stride):
    inbox, other = write_catalog(tmp_path / "inbox", 2), {"products": "spectra", "periods": [0.5]}
    run_catalog(inbox, tmp_path / "old", client=client, **QUICK)
    write_record(inbox, "SIM001", issue=1)
    run_catalog(inbox, tmp_path / "new", client=client, **other)
    left = np.inf

    def mortal(change):
        def counted(self, *arguments):
            nonlocal left
            if (left := left - 1) < 0:
                raise Death
            return change(self, *arguments)

        return counted

    for name in ("put", "create", "copy", "remove"):
        monkeypatch.setattr(LocalObjects, name, mortal(getattr(LocalObjects, name)))
    for changes in range(1, 10**4, stride):
        store, left = shutil.copytree(tmp_path / "old", tmp_path / str(changes)), changes
        try:
            run_catalog(inbox, store, client=client, **other)
            break
        except Death:
            left = np.inf
        index, spectra = open_store(store, "records"), open_store(store, "spectra")
        assert index.sizes["record"] == 2
        assert set(spectra.input_hash.values) <= set(index.input_hash.values)
        assert_part_of(
            store, tmp_path / ("new" if spectra.period.size == 1 else "old"), ["spectra"]
        )
        assert verify_store(store).damage == ()
        run_catalog(inbox, store, client=client, **other)
        assert_same_values(store, tmp_path / "new", ["records", "spectra"])
        found = verify_store(store)
        assert (found.damage, found.leftovers) == ((), 0)
    assert changes > 200


def test_a_run_finishes_although_a_worker_is_killed(client, inbox, reference, tmp_path):
    def kill_a_worker():
        os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)

    killing = At("spectra", kill_a_worker)
    run_catalog(inbox, tmp_path / "s", client=client, progress=killing, **STEPWISE)
    client.wait_for_workers(2, timeout=60)
    assert killing.happened
    assert_finished(tmp_path / "s", reference)


@pytest.mark.slow
def test_a_file_that_kills_every_worker_fails_alone(client, tmp_path, monkeypatch):
    def deadly(url, name, readings, *rest, read=ingest.read_files):
        if any(reading.source.url.endswith("deadly") for reading in readings):
            os.kill(os.getpid(), signal.SIGKILL)
        return read(url, name, readings, *rest)

    monkeypatch.setattr(ingest, "read_files", deadly)
    write_record(tmp_path / "in", "SIM001", directions=["NS"])
    (tmp_path / "in" / "deadly").write_text("?")
    summary = run_catalog(tmp_path / "in", tmp_path / "s", client=client, **QUICK)
    client.wait_for_workers(2, timeout=60)
    assert (summary.done, [Path(f.source).name for f in summary.failures]) == (1, ["deadly"])


@pytest.mark.slow
@pytest.mark.parametrize("cut", [{}, {"commit_every": 2, "period_blocks": 2}], ids=["one", "steps"])
def test_a_record_that_kills_every_worker_fails_alone(
    client, inbox, reference, tmp_path, monkeypatch, cut
):
    victim = Snapshot.open(reference).read("records", "fingerprint")[2]

    def deadly(url, table, work, block=None, compute_rows=compute.compute_rows):
        if any(one.fingerprint == victim and not one.refusal for one in work):
            os.kill(os.getpid(), signal.SIGKILL)
        return compute_rows(url, table, work, block)

    choices = QUICK | cut | {"products": "spectra"}
    with monkeypatch.context() as patch:
        patch.setattr(compute, "compute_rows", deadly)
        (failure,) = run_catalog(inbox, tmp_path, client=client, **choices).failures
    client.wait_for_workers(2, timeout=60)
    assert str(failure).startswith("SIM003 surface")
    assert "ended every worker" in failure.cause
    spectra, expected = open_store(tmp_path, "spectra"), open_store(reference, "spectra")
    assert spectra.failed.values.tolist() == [False, False, True, False, False, False]
    np.testing.assert_array_equal(spectra.psa, expected.psa.where(~spectra.failed))
    assert run_catalog(inbox, tmp_path, client=client, retry_failed=True, **choices).done == 1
    assert_same_values(tmp_path, reference, ["spectra"])


@pytest.mark.slow
def test_a_record_that_kills_workers_in_one_product_keeps_its_others(
    client, inbox, reference, tmp_path, monkeypatch
):
    victim = Snapshot.open(reference).read("records", "fingerprint")[2]

    def die_on(tables, work):
        held = any(one.fingerprint == victim and not one.refusal for one in work)
        if held and any(table.product == "long_period" for table in tables):
            os.kill(os.getpid(), signal.SIGKILL)

    def alone(url, table, work, block=None, compute_rows=compute.compute_rows):
        die_on([table], work)
        return compute_rows(url, table, work, block)

    def together(url, tables, fingerprints, work, compute_together=compute.compute_together):
        die_on(tables, work)
        return compute_together(url, tables, fingerprints, work)

    monkeypatch.setattr(compute, "compute_rows", alone)
    monkeypatch.setattr(compute, "compute_together", together)
    (failure,) = run_catalog(inbox, tmp_path, client=client, **STEPWISE).failures
    client.wait_for_workers(2, timeout=60)
    assert str(failure).startswith("SIM003 surface")
    assert failure.cause.startswith("long_period: it ended every worker")
    assert_same_values(tmp_path, reference, ["spectra"])
    failed = open_store(tmp_path, "long_period").failed
    assert failed.values.tolist() == [False, False, True, False, False, False]
    assert verify_store(tmp_path).damage == ()


def test_a_full_disk_loses_nothing(client, inbox, reference, tmp_path):
    def mount(*options):
        return subprocess.run(["mount", *options, tmp_path], capture_output=True).returncode

    if not shutil.which("mount") or mount("-t", "tmpfs", "-o", "size=64k", "tmpfs"):
        pytest.skip("this user may not mount a small file system")
    refusals, shown = [], []
    try:
        for kilobytes in range(64, 8000, 170):
            assert mount("-o", f"remount,size={kilobytes}k") == 0
            try:
                run_catalog(inbox, tmp_path / "s", client=client, **STEPWISE)
                break
            except OSError as error:
                refusals.append(str(error))
                shown.append(assert_part_of(tmp_path / "s", reference))
        assert_finished(tmp_path / "s", reference)
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)
    assert max(shown) > 0
    assert all("No space left" in text and str(tmp_path) in text for text in refusals)


def run_together(client, inbox, reference, store):
    """Two runs and a reader at once."""
    files, ended = sorted(map(str, inbox.iterdir())), threading.Event()

    def read():
        seen = set()
        while not ended.is_set():
            seen.add(assert_part_of(store, reference, ["spectra"]))
            assert not seen - {0} or verify_store(store).damage == ()
        return seen

    with ThreadPoolExecutor(3) as pool:
        reader = pool.submit(read)
        try:
            runs = pool.map(
                lambda some: run_catalog(some, store, client=client, **STEPWISE),
                (files[:12], files[6:]),
            )
            assert sum(summary.done for summary in runs) == 6
        finally:
            ended.set()
        assert len(reader.result()) > 1
    assert_finished(store, reference)


def test_two_runs_lose_nothing_and_a_reader_sees_whole_records(client, inbox, reference, tmp_path):
    run_together(client, inbox, reference, tmp_path / "s")


def test_a_run_that_will_not_wait_is_refused(inbox, tmp_path, yure):
    with open_writer(tmp_path):
        status, _, said = yure("run", inbox, "--store", tmp_path, "--wait", "0")
    assert (status, "another run is writing" in said) == (1, True)


@pytest.fixture(scope="module")
def s3(inbox, tmp_path_factory):
    server = S3Server(tmp_path_factory.mktemp("s3"))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in server.environment.items():
            patch.setenv(name, value)
        try:
            server.start()
            server.files().put(f"{inbox}/", "bucket/inbox/", recursive=True)
            yield server
        finally:
            server.kill()


@pytest.fixture(scope="module")
def scheduler(s3, tmp_path_factory):
    with separate_dask(tmp_path_factory.mktemp("dask"), s3.environment) as address:
        yield address


def test_s3_and_a_separate_cluster_give_the_values_of_a_local_run(s3, scheduler, reference, yure):
    command = [
        "run",
        "s3://bucket/inbox",
        "--store=s3://bucket/s",
        "--scheduler",
        scheduler,
        *OPTIONS,
    ]
    status, *said = yure(*command)
    assert status == 0
    assert_finished("s3://bucket/s", reference)
    assert yure(*command)[1].startswith("0 records done, 6 skipped")
    assert yure("export", "s3://bucket/s", "--out", "s3://bucket/flat.csv")[0] == 0
    assert s3.files().cat("bucket/flat.csv").count(b"\n") == 7
    stored = s3.files().cat("bucket/s", recursive=True, on_error="omit").values()
    assert not any(SECRET.encode() in data for data in (*stored, "".join(said).encode()))


@pytest.mark.slow
def test_a_run_outlasts_a_restart_of_the_s3_server(s3, scheduler, reference):
    restarter = threading.Timer(2, s3.start)

    def restart():
        s3.kill()
        restarter.start()

    restarting, store = At("spectra", restart), "s3://bucket/restarted"
    run_catalog("s3://bucket/inbox", store, scheduler=scheduler, progress=restarting, **STEPWISE)
    restarter.join()
    assert_finished(store, reference)


@pytest.mark.slow
def test_a_run_that_gave_up_on_s3_is_finished_by_the_next(s3, scheduler, reference):
    store = "s3://bucket/gave-up"
    words = [
        *YURE,
        "run",
        "s3://bucket/inbox",
        "--store",
        store,
        "--scheduler",
        scheduler,
        *OPTIONS,
    ]
    impatient = os.environ | {"YURE_RETRY_SECONDS": "1"}
    with running(words, env=impatient, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: s3.files().exists("bucket/gave-up/_yure/commits/000000002.json"))
        s3.kill()
        said = process.communicate()[1]
    s3.start()
    assert (process.returncode, "Traceback" in said) == (1, False), said
    assert assert_part_of(store, reference)
    subprocess.run(words, check=True, capture_output=True)
    assert_finished(store, reference)


@pytest.mark.slow
def test_runs_on_s3_killed_at_6_moments(s3, scheduler, reference):
    kill_drill("s3://bucket/inbox", reference, "s3://bucket/killed", ["--scheduler", scheduler], 6)


@pytest.mark.slow
def test_two_runs_on_s3_lose_nothing(s3, scheduler, inbox, reference):
    from distributed import Client

    with Client(scheduler, set_as_default=False) as client:
        run_together(client, inbox, reference, "s3://bucket/together")


def test_of_many_who_want_a_lease_one_holds_it_at_a_time(s3):
    objects, holders = open_objects("s3://bucket/contested"), []

    def hold(number):
        with lock.locked(objects, 60, lambda first: None):
            holders.append(number)
            time.sleep(0.1)
            holders.append(number)

    with ThreadPoolExecutor(5) as pool:
        list(pool.map(hold, range(5)))
    assert holders[::2] == holders[1::2]


def test_a_silent_lease_from_another_machine_runs_out_and_cannot_commit(s3, monkeypatch):
    store = "s3://bucket/stalled"
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(lock, "_process_space", lambda: "another machine")
        stalled = open_writer(store)
        writer = stalled.__enter__()
    with pytest.raises(StoreBusyError), open_writer(store, wait=0):
        pass
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    with open_writer(store, wait=20), pytest.raises(StoreBusyError, match="took over"):  # noqa: SIM117
        with writer.transaction() as changes:
            changes.write([("note", b"late")])
    stalled.__exit__(None, None, None)
    assert verify_store(store).damage == ()


def test_wrong_keys_are_refused_at_once_and_never_shown(s3):
    wrong = os.environ | {"AWS_SECRET_ACCESS_KEY": "another-secret"}
    for store in ("s3://bucket/s", "s3://key:another-secret@bucket/s"):
        ended = subprocess.run([*YURE, "status", store], env=wrong, capture_output=True, text=True)
        assert ended.returncode == 1
        assert "bucket/s" in ended.stderr
        assert "another-secret" not in ended.stderr
        assert "trying again" not in ended.stderr


def test_s3_gives_what_a_folder_would(s3, monkeypatch):
    write = open_objects("s3://bucket/hosted").put
    check_inputs("s3://bucket/hosted", write)
    assert check_large_archive("s3://bucket/hosted", write, monkeypatch).in_parts


def test_no_store_is_written_where_creation_is_not_exclusive(s3, monkeypatch):
    import s3fs

    async def unconditional(
        self, *given, IfNoneMatch=None, call=s3fs.S3FileSystem._call_s3, **rest
    ):
        return await call(self, *given, **rest)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", unconditional)
    with pytest.raises(StoreError, match="If-None-Match"), open_writer("s3://bucket/lax"):
        pass
    assert open_objects("s3://bucket/lax").walk("") == []


def test_a_deletion_takes_brackets_as_they_are_and_leaves_no_leftover(s3):
    with open_writer("s3://bucket/run[1]") as writer:
        s3.files().pipe_file("bucket/run1/waveforms/dead/0", b"another store's")
        writer.objects.put("waveforms/dead/0", b"samples")
        assert verify_store("s3://bucket/run[1]").leftovers == 1
        writer.objects.remove("waveforms/dead")
    assert verify_store("s3://bucket/run[1]").leftovers == 0
    assert s3.files().find("bucket/run1") == ["bucket/run1/waveforms/dead/0"]


def test_a_deletion_that_the_server_refuses_is_an_error(s3, monkeypatch):
    objects, files = open_objects("s3://bucket/kept"), s3.files()
    objects.put("folder/object", b"kept")
    objects.put("folder/other", b"kept")
    rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject"}
    policy = {
        "Version": "2012-10-17",
        "Statement": [rule | {"Resource": "arn:aws:s3:::bucket/kept/*"}],
    }
    files.call_s3("put_bucket_policy", Bucket="bucket", Policy=json.dumps(policy))
    # Amazon's answer to a deletion of many. SeaweedFS applies no policy to that of its admin.
    refused = {"Errors": [{"Key": "kept/folder/object", "Code": "AccessDenied"}]}
    monkeypatch.setattr(objects._system, "call_s3", lambda *_, **given: refused)
    with pytest.raises(PermissionError, match="s3://bucket/kept: cannot delete folder/object"):
        objects.remove("folder")


def test_a_file_managers_files_may_be_anywhere_in_a_store(client, inbox, reference, tmp_path, yure):
    store = shutil.copytree(reference, tmp_path / "s")
    (store / "_yure/staging").mkdir(exist_ok=True)
    for folder, _, _ in list(os.walk(store)):
        for name in (".DS_Store", "._zarr.json", "Thumbs.db", "desktop.ini"):
            Path(folder, name).write_bytes(b"\0")
    found = verify_store(store)
    assert (found.damage, found.leftovers) == ((), 0)
    for choices in ({"products": "spectra", "periods": [0.5]}, QUICK):
        assert run_catalog(inbox, store, client=client, **choices).failures == ()
    assert yure("verify", store, "--repair")[0] == yure("status", store)[0] == 0
    assert_same_values(store, reference)
