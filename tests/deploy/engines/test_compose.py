"""The compose file for real. Whatever befalls it, its store equals that of a local run."""

import contextlib
import os
import random
import re
import shutil
import signal
import time
import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import containers
import httpx
import pytest
from containers import call
from distributed import Client
from processes import wait_until
from simulated import ORIGIN, write_catalog
from stores import assert_same_values

from yure.catalog import describe_store
from yure.flows import Settings, run_catalog

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Mismatched versions")]

STORE = "s3://yure/store.zarr"
PRODUCTS = ("records", *Settings().products)
TASKS = ("ingest", "compute", "write")
OUTAGE_SECONDS = 60
SEED = os.environ.get("YURE_DRILL_SEED", "0")
SHOWS_TASKS = """() => [...window.Bokeh?.documents[0]?._all_models.values() ?? []]
    .some(model => model.data?.name?.includes?.("compute-spectra"))"""


@pytest.fixture(scope="module")
def stack(cache):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (containers.configure_podman(cache) | containers.S3).items():
            patch.setenv(name, value)
        containers.build_images(cache)
        with containers.compose_stack(cache / "compose.log") as started:
            yield started


@pytest.fixture(scope="module")
def check(stack, client, tmp_path_factory):
    """Gives inputs to an undisturbed local run too, and compares the two stores."""
    local = tmp_path_factory.mktemp("local")

    def compare(*inputs):
        run_catalog(inputs, local, client=client)
        assert_same_values(STORE, local, PRODUCTS)
        said = stack.compose("exec", "-T", "yure", "yure", "verify", STORE)
        assert said.strip().endswith("all whole")
        stack.until(lambda: stack.get("/api/health")["status"] == "ok", "good health", 180)

    return compare


@pytest.fixture
def earthquake(stack, tmp_path, request):
    """A bundle of 60 simulated records that no other test has."""
    days = random.Random(request.node.name).randrange(3000)
    origin = replace(ORIGIN, time=ORIGIN.time - timedelta(days=days))
    folder = write_catalog(tmp_path / "records", 60, origin=origin, seconds=120)
    with zipfile.ZipFile(tmp_path / "event.zip", "w") as bundle:
        for file in sorted(folder.iterdir()):
            bundle.write(file, file.name)
    return tmp_path / "event.zip"


def upload(stack, bundle):
    files = {"files": (bundle.name, bundle.read_bytes())}
    return stack.http.post("/api/jobs/upload", files=files).raise_for_status().json()


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


def test_real_records_in_the_bucket_reach_the_store_and_the_pages(
    stack, check, real_data, browser, cache
):
    folders = [real_data(f"{network}/2021_fukushima_oki") for network in ("knet", "kiknet")]
    dashboard = browser.new_page()
    dashboard.goto(stack.get("/api/health")["dask_dashboard"])
    for folder in folders:
        stack.files.put(f"{folder}/", f"yure/inbox/{folder.parent.name}/", recursive=True)
    files = sum(path.is_file() for folder in folders for path in folder.rglob("*"))
    dashboard.wait_for_function(SHOWS_TASKS, polling=500, timeout=300_000)
    dashboard.screenshot(path=cache / "dashboard.png")
    dashboard.close()

    def has_all():
        scans = stack.get("/api/jobs", kind="scan", state="done")["jobs"]
        return sum(scan["summary"]["files_read"] for scan in scans) == files

    stack.until(has_all, "the scans")
    check(*folders)
    assert httpx.get("http://127.0.0.1:8000/metrics").status_code == 401
    assert f"yure_records {describe_store(STORE).records}.0" in stack.http.get("/metrics").text
    token = {"Authorization": stack.http.headers["Authorization"]}
    page = browser.new_page(extra_http_headers=token)
    page.goto("http://127.0.0.1:8000/#/event/20210213T1408Z")
    page.get_by_text("FKSH11").first.wait_for(state="attached", timeout=120_000)
    page.wait_for_load_state("networkidle")
    page.screenshot(path=cache / "earthquake.png", full_page=True)


@contextlib.contextmanager
def kill(container):
    os.kill(container.pid, signal.SIGKILL)
    yield


@contextlib.contextmanager
def cut_off(container):
    inside = ["nsenter", f"--net={container.network}", "nft"]
    chains = (
        f"chain {hook} {{ type filter hook {hook} priority 0; {side} != lo drop; }};"
        for hook, side in (("input", "iif"), ("output", "oif"))
    )
    call(*inside, f"table inet cut {{ {' '.join(chains)} }}")
    yield
    time.sleep(OUTAGE_SECONDS)
    call(*inside, "delete table inet cut")


@contextlib.contextmanager
def take_away(container):
    call("podman", "stop", "--time=0", container.name)
    yield
    time.sleep(OUTAGE_SECONDS)
    call("podman", "start", container.name)


@contextlib.contextmanager
def scale_to_zero(stack):
    stack.scale(0)
    yield
    stack.scale(3)
    stack.scale(2)


DRILLS = {
    "worker killed": lambda stack, parts, busy: kill(busy),
    "worker cut off": lambda stack, parts, busy: cut_off(busy),
    "scheduler restarted": lambda stack, parts, busy: kill(parts["scheduler-1"]),
    "S3 away": lambda stack, parts, busy: take_away(parts["s3-1"]),
    "PostgreSQL away": lambda stack, parts, busy: take_away(parts["postgres-1"]),
    "yure killed": lambda stack, parts, busy: kill(parts["yure-1"]),
    "workers scaled to zero": lambda stack, parts, busy: scale_to_zero(stack),
}
"""Each has struck on entry, and has let go on exit. What is killed, Compose's policy restarts."""


def send_and_await_task(stack, bundle, drill):
    """Gives the job once a seeded task of it runs, all containers, and the one with that task."""
    chance, parts = random.Random(f"{drill} {SEED}"), containers.running_containers()
    by_address = {part.address: part for part in parts.values()}
    # Compose takes seconds to stop a container, so it has to begin early.
    is_slow = drill in ("workers scaled to zero", "upgrade")
    wanted = TASKS if is_slow else TASKS[chance.randrange(len(TASKS)) :]
    with Client(f"tcp://{parts['scheduler-1'].address}:8786", set_as_default=False) as watcher:

        def busy():
            held = sorted(watcher.processing().items())
            return [(at, key) for at, keys in held for key in keys if key.startswith(wanted)]

        job = upload(stack, bundle)
        address, task = chance.choice(wait_until(busy, what="a task of the job"))
    print(f"\nDuring {task.rpartition('-')[0]}:", end=" ")
    return job, parts, by_address[urlsplit(address).hostname]


def seconds_to_end(stack, job, struck):
    """How long a job went on after a fault, which must have come before its end."""
    job = stack.follow(job)
    assert job["state"] == "done", job["message"]
    seconds = (datetime.fromisoformat(job["ended"]) - struck).total_seconds()
    print(f"the job ended {seconds:.0f} s later")
    assert seconds > 0
    return seconds


@pytest.mark.parametrize("drill", DRILLS)
def test_a_job_outlasts(drill, stack, check, earthquake):
    job, parts, busy = send_and_await_task(stack, earthquake, drill)
    with DRILLS[drill](stack, parts, busy):
        struck = datetime.now(UTC)
    assert seconds_to_end(stack, job, struck) > OUTAGE_SECONDS * (drill == "S3 away")
    stack.until(lambda: stack.workers() == 2, "both workers")
    check(earthquake)


def test_a_backup_of_the_live_service_restores_it_after_all_is_lost(
    stack, check, earthquake, tmp_path, yure
):
    job, *_ = send_and_await_task(stack, earthquake, "backup")
    assert yure("backup", STORE, tmp_path / "copy")[0] == 0
    dump = stack.compose("exec", "-T", "postgres", "pg_dump", "-U", "prefect", "prefect")
    stack.down()

    stack.compose("up", "--detach", "--wait", "postgres", "s3")
    stack.compose("run", "--rm", "bucket")
    stack.compose("exec", "-T", "postgres", "psql", "-U", "prefect", "prefect", input=dump)
    assert yure("backup", tmp_path / "copy", STORE)[0] == 0
    stack.up()
    assert stack.follow(job)["state"] == "done"
    check(earthquake)


def test_an_upgrade_keeps_the_running_job_and_an_old_worker_is_refused(
    stack, check, earthquake, tmp_path
):
    image = "docker.io/library/yure:0.2.0"
    call("podman", "tag", image, "earlier")
    (tmp_path / "Dockerfile").write_text(
        "FROM localhost/earlier\nUSER root\n"
        "RUN echo '# later' | tee -a /opt/yure/lib/*/site-packages/yure/flows/run.py\nUSER 10001\n"
    )
    call("podman", "build", "--network=none", "--format=docker", "-t", image, tmp_path)
    job, *_ = send_and_await_task(stack, earthquake, "upgrade")
    stack.compose("stop", "yure")
    stopped = datetime.now(UTC)
    stack.up()
    seconds_to_end(stack, job, stopped)
    check(earthquake)

    stack.compose("stop", "worker")
    straggler = ["dask", "worker", "tcp://scheduler:8786", "--name=straggler", "--no-dashboard"]
    call("podman", "run", "--detach", "--name=old", "--network=yure_default", "earlier", *straggler)
    try:
        files = {"files": ("a.txt", b"0\n1\n")}
        job = stack.follow(stack.http.post("/api/jobs/upload", files=files).json())
    finally:
        call("podman", "rm", "--force", "--time=0", "old")
    assert job["state"] == "failed"
    assert re.search(r"\(straggler\) has yure .*, and this run has yure", job["message"])
