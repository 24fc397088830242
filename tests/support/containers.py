"""The compose file under Docker Compose and podman, within tests/deploy/engines/run."""

import contextlib
import importlib.util
import json
import os
import resource
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

import httpx
import s3fs
from processes import SCRIPTS, running, wait_until

ROOT = Path(__file__).resolve().parents[2]
ENGINES = ROOT / "tests/deploy/engines"
SECRETS = {"S3_SECRET": "s3-secret", "POSTGRES_PASSWORD": "pw", "YURE_TOKEN": "token-" * 4}
S3 = {
    "AWS_ACCESS_KEY_ID": "yure",
    "AWS_SECRET_ACCESS_KEY": SECRETS["S3_SECRET"],
    "AWS_ENDPOINT_URL": "http://127.0.0.1:8333",
    "AWS_DEFAULT_REGION": "us-east-1",
}


def call(*words, **options):
    ended = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, f"{words}: {ended.stdout[-3000:]}{ended.stderr[-3000:]}"
    return ended.stdout


def configure_podman(cache):
    """The environment for a podman that keeps all its files in ``cache``."""
    limits = [
        f"{name}={(most := min(resource.getrlimit(kind)[1] % 2**63, 2**16))}:{most}"
        for name, kind in (("nofile", resource.RLIMIT_NOFILE), ("nproc", resource.RLIMIT_NPROC))
    ]
    (cache / "containers.conf").write_text(
        f'[containers]\ndefault_ulimits = {json.dumps(limits)}\nlog_driver = "k8s-file"\n'
        "http_proxy = false\n"
        '[engine]\nruntime = "runc"\ncgroup_manager = "cgroupfs"\nevents_logger = "file"\n'
        f'[network]\nnetwork_backend = "netavark"\nnetwork_config_dir = "{cache}/networks"\n'
    )
    (cache / "storage.conf").write_text(
        f'[storage]\ndriver = "overlay"\ngraphroot = "{cache}/images"\nrunroot = "/run/images"\n'
    )
    return {
        "CONTAINERS_CONF": str(cache / "containers.conf"),
        "CONTAINERS_STORAGE_CONF": str(cache / "storage.conf"),
    }


def build_images(cache):
    build = ["podman", "build", "--network=none", "--pull-never", "--layers", "--format=docker"]
    for name in ("python", "postgres"):
        if not call("podman", "images", "--quiet", f"localhost/debian-{name}"):
            call("podman", "import", cache / f"{name}.tar", f"localhost/debian-{name}")
    (context := cache / "context").mkdir(exist_ok=True)
    shutil.copy2(SCRIPTS / "weed", context)
    for name in ("python", "postgres", "seaweedfs"):
        file = ENGINES / "stand-ins.Dockerfile"
        call(*build, "-f", file, "--target", name, "-t", f"stand-in-{name}", context)
    call(
        *(*build, "-f", ROOT / "deploy/Dockerfile", "-t", "docker.io/library/yure:0.2.0"),
        *("--ignorefile", ROOT / "deploy/Dockerfile.dockerignore"),
        *(
            "--build-arg=BASE=localhost/stand-in-python",
            f"--volume={cache}/wheels:/wheels:ro",
            ROOT,
        ),
    )
    call("podman", "image", "prune", "--force")


class Container(NamedTuple):
    name: str
    pid: int
    address: str
    network: str
    """The path of its network namespace."""


def running_containers():
    """By names such as ``worker-1``."""
    found = {}
    for one in json.loads(call("podman", "inspect", *call("podman", "ps", "--quiet").split())):
        name, network = one["Name"], one["NetworkSettings"]
        address = network["Networks"]["yure_default"]["IPAddress"]
        found[name.removeprefix("yure-")] = Container(
            name, one["State"]["Pid"], address, network["SandboxKey"]
        )
    return found


class Stack:
    """The services of the compose file, which answer on the ports that it publishes."""

    def __init__(self, socket, log):
        self._log = log
        (package,) = importlib.util.find_spec("compose").submodule_search_locations
        files = ROOT / "deploy/compose.yaml", ENGINES / "compose.override.yaml"
        self._compose = [f"{package}/docker-compose", *(f"--file={file}" for file in files)]
        self._environment = os.environ | SECRETS | {"DOCKER_HOST": f"unix://{socket}"}
        token = {"Authorization": f"Bearer {SECRETS['YURE_TOKEN']}"}
        self.http = httpx.Client(base_url="http://127.0.0.1:8000", headers=token, timeout=120)
        self.files = s3fs.S3FileSystem(
            key="yure",
            secret=SECRETS["S3_SECRET"],
            endpoint_url=S3["AWS_ENDPOINT_URL"],
            use_listings_cache=False,
        )

    def compose(self, *words, **options):
        with ThreadPoolExecutor(1) as pool:
            ended = pool.submit(
                call, *self._compose, *words, env=self._environment, timeout=900, **options
            )
            while wait([ended], 3).not_done:  # podman leaves health checks to systemd, if any
                for name in ("postgres", "prefect"):
                    subprocess.run(
                        ["podman", "healthcheck", "run", f"yure-{name}-1"], capture_output=True
                    )
            return ended.result()

    def up(self, *words):
        self.compose("up", "--detach", "--no-build", *words)
        self.until(lambda: self.get("/api/health"), "the service")

    def down(self):
        """Remove the containers and their volumes, and keep their logs."""
        self._log.write(self.compose("logs", "--timestamps"))
        self.compose("down", "--volumes", "--timeout=0")

    def workers(self):
        """How many the scheduler has heard from just now."""
        listed = httpx.get("http://127.0.0.1:8787/json/identity.json").json()["workers"]
        return sum(time.time() - worker["last_seen"] < 3 for worker in listed.values())

    def scale(self, count):
        options = "--detach", "--no-recreate", "--no-deps", f"--scale=worker={count}"
        self.compose("up", *options, "worker")
        self.until(lambda: self.workers() == count, f"{count} workers")

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def until(self, condition, what, seconds=600):
        """Wait through the errors of a service that is away, and show the logs if in vain."""

        def look():
            with contextlib.suppress(httpx.HTTPError):
                if value := condition():
                    return value
            return time.sleep(0.25)

        try:
            return wait_until(look, seconds, what)
        except TimeoutError as error:
            raise TimeoutError(f"{error}\n{self.compose('logs', '--tail=30')}") from None

    def follow(self, job, until=lambda job: job["state"] in ("done", "failed", "cancelled")):
        """The job, once it has ended or meets ``until``."""

        def look():
            now = self.get(f"/api/jobs/{job['id']}")
            return now if until(now) else None

        return self.until(look, "the job")


@contextlib.contextmanager
def compose_stack(log):
    socket = Path("/run/podman.sock")
    engine = ["podman", "system", "service", "--time=0", f"unix://{socket}"]
    with running(engine), log.open("w") as kept:
        wait_until(socket.exists)
        stack = Stack(socket, kept)
        stack.compose("down", "--volumes", "--timeout=0")
        try:
            stack.up()
            yield stack
        finally:
            stack.down()
