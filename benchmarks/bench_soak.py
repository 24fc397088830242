"""One service, 300 small earthquakes: its memory and its time for each should stay flat.

Run ``python benchmarks/bench_soak.py [--earthquakes 300]``. Each earthquake is five simulated
records, dropped in the inbox once the one before is in the store. The inbox is never emptied.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np
import psutil
from archive import verdict

from yure.catalog import Origin
from yure.catalog.readers.nied.writer import format_knet

STATIONS = 5
SETTLED = 50
WINDOW = 25
FLAT = {"seconds": 1.25, "MB": 1.10}


def drop_earthquake(folder, number):
    start = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=number)
    random, draft = np.random.default_rng(number), folder / "draft"
    header = {"start_time": start, "origin": Origin(start, 37.0, 141.0, 4e4, 5.0), "latitude": 36.0}
    draft.mkdir()
    for station in (f"SIM{n:03d}" for n in random.choice(100, STATIONS, replace=False)):
        for direction in ("NS", "EW", "UD"):
            series = random.normal(size=3000) * np.hanning(3000) * 0.1
            file = format_knet(
                series, 0.01, station=station, direction=direction, longitude=140.0, **header
            )
            (draft / f"{station}{start:%y%m%d%H%M}.{direction}").write_bytes(file)
    draft.rename(folder / "inbox" / f"{number:04d}")


def family(process):
    """The service's processes by their part."""
    parts = {"yure": [process], "Prefect": [], "workers": []}
    for child in process.children(recursive=True):
        parts["workers" if "multiprocessing" in " ".join(child.cmdline()) else "Prefect"] += [child]
    return parts


def await_scan(http, number):
    """The seconds that the scan of an earthquake took, from its start to its end."""
    for _ in range(3000):
        page = http.get("/api/jobs", params={"state": "done", "limit": 1}).raise_for_status().json()
        if page["total"] > number:
            scan = page["jobs"][0]
            assert scan["summary"]["done"] == STATIONS, scan
            started, ended = (datetime.fromisoformat(scan[at]) for at in ("started", "ended"))
            return (ended - started).total_seconds()
        time.sleep(0.4)
    raise SystemExit(f"earthquake {number} never arrived")


def processor_seconds(process):
    parts = family(process)
    spent = {part: sum(sum(one.cpu_times()[:2]) for one in parts[part]) for part in parts}
    return spent | {"all processors": sum(spent.values())}


def soak(folder, address, process, count):
    figures = []
    with httpx.Client(base_url=address, timeout=120) as http:
        for number in range(count):
            drop_earthquake(folder, number)
            before = processor_seconds(process)
            row = {"by the clock, seconds": await_scan(http, number)}
            for path in ("/api/events", "/metrics"):  # as people and Prometheus would
                http.get(path).raise_for_status()
            for part, spent in processor_seconds(process).items():
                row[f"{part}, seconds"] = spent - before[part]
            for part, members in family(process).items():
                row[f"{part}, MB"] = sum(one.memory_info().rss for one in members) / 1e6
            figures.append(row)
            if (number + 1) % WINDOW == 0:
                shown = (f"{name} {median(figures[-WINDOW:], name):.2f}" for name in row)
                print(number + 1, *shown, sep="; ", flush=True)
    return figures


def median(rows, name):
    return np.median([row[name] for row in rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earthquakes", type=int, default=300)
    count = parser.parse_args().earthquakes
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--store=store", "--watch=inbox", "--state=state", "--every=1", "--settle=0"]
        options += ["--workers=1", "--port=0", "--prefect-port=0", "--dashboard-port=0"]
        with subprocess.Popen(
            [sys.executable, "-m", "yure.service", "serve", *options],
            cwd=scratch,
            env=os.environ | {"PREFECT_HOME": scratch},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as service:
            try:
                address = service.stdout.readline().split()[1]
                figures = soak(Path(scratch), address, psutil.Process(service.pid), count)
            finally:
                service.terminate()
    print(f"Medians of {WINDOW} earthquakes, from number {SETTLED} on and at the end:")
    passed = []
    for name in figures[0]:
        early, late = median(figures[SETTLED - 1 :][:WINDOW], name), median(figures[-WINDOW:], name)
        most = FLAT[name.split()[-1]]
        text = f"{name}: {early:.2f}, then {late:.2f}; target under {most}×"
        passed.append(verdict(text, late < most * early))
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
