"""A real S3 server, SeaweedFS, on loopback."""

import json
import socket
import subprocess

import s3fs
from processes import SCRIPTS, free_ports, kill_tree, wait_until

SECRET = "secret-that-must-not-leak"


class S3Server:
    def __init__(self, folder):
        s3fs.S3FileSystem.clear_instance_cache()  # which has an earlier server's address
        self._folder, self._ports, self._process = folder, free_ports(8), None
        self.environment = {
            "AWS_ACCESS_KEY_ID": "yure-test",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self._ports[6]}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        identity = {
            "name": "test",
            "credentials": [{"accessKey": "yure-test", "secretKey": SECRET}],
            "actions": ["Admin", "Read", "Write", "List"],
        }
        (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))

    def start(self):
        """Start it, with a bucket called ``bucket``."""
        parts = [
            f"-{part}.{kind}"
            for part in ("master", "volume", "filer", "s3")
            for kind in ("port", "port.grpc")
        ]
        command = [
            *(SCRIPTS / "weed", "server", "-s3", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"),
            *("-master.telemetry=false", "-master.raftHashicorp", "-volume.max=64"),
            *("-master.volumeSizeLimitMB=256", "-s3.port.iceberg=0", "-s3.port.lance=0"),
            *(f"-dir={self._folder}", f"-s3.config={self._folder / 's3.json'}"),
            *(f"{part}={port}" for part, port in zip(parts, self._ports, strict=True)),
        ]
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen(command, cwd=self._folder, stdout=log, stderr=log)
        address = ("127.0.0.1", self._ports[6])
        wait_until(lambda: socket.create_connection(address).close() or True, what="the S3 port")
        wait_until(self._takes_writes, what="the S3 server")

    def _takes_writes(self):
        files = self.files()
        if not files.exists("bucket"):
            files.mkdir("bucket")
        files.pipe_file("bucket/ready", b"ready")
        return True

    def files(self):
        return s3fs.S3FileSystem(
            key="yure-test",
            secret=SECRET,
            endpoint_url=self.environment["AWS_ENDPOINT_URL"],
            use_listings_cache=False,
        )

    def kill(self):
        kill_tree(self._process)
