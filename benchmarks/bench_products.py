"""Every product but ``site``, from files to a store, beside the first release.

Run ``python benchmarks/bench_products.py [--records 200]`` in a clone that has that release. Four
records in five are simulated weak ones of 60 s, as in a real archive, and the rest are long ones.
The exit status is 1 if the values differ or a target is missed.
"""

import argparse
import contextlib
import dataclasses
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from harness import best_time

# isort: split
import numpy as np
import psutil
from archive import verdict, write_copies

import yure.kernels
from yure.catalog import open_store, read_records
from yure.flows import run_catalog
from yure.flows.cluster import dask_client
from yure.flows.products import get_product
from yure.flows.scenario import DEFAULT_ORIGIN, simulate_earthquake

BASELINE = "7673658"
ROOT = Path(__file__).resolve().parents[1]
DEFAULTS = ["spectra", "long_period", "measures"]
PRODUCTS = [*DEFAULTS, "energy", "damping", "building"]
RUNS = {"all": (PRODUCTS, 3, 3), "the default three": (DEFAULTS, 1.5, 15)}
"""The products of each whole run, its target, and the turns of which the median counts."""
ARCHIVE = 1_400_000
LENGTHS = (60, 120, 250, 300)
"""In s. The last is the worst for a transform that is padded to a power of two."""


def processor_time():
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:2]) for each in (own, *own.children(recursive=True)))


def measure(inputs, store, processing):
    """Make each run that standard input names, and print its processor time over all processes."""
    steps = {"processing": processing} if processing else {}
    with dask_client(1, dashboard_port=0) as connect:
        first = sorted(Path(inputs).rglob("SIM001*"))
        run_catalog(first, f"{store}-warm", client=connect(), products=PRODUCTS, **steps)
        print(yure.kernels.__file__, flush=True)
        for number, name in enumerate(map(str.strip, sys.stdin)):
            given, into, products = [], store, [name]
            if name in RUNS:
                given, into, products = inputs, f"{store}-{number}", RUNS[name][0]
            elif name == "reading":
                given, products = inputs, []
            began = processor_time()
            run_catalog(given, into, client=connect(), products=products, **steps)
            print(processor_time() - began, flush=True)


def in_turns(inputs, scratch):
    """The seconds of each run, with axes (turn, side): the baseline, now, and ``standard``.

    A shared machine's speed drifts by half within minutes, so the sides follow each other closely.
    """
    baseline = check_out_baseline(scratch)
    sides = [("old", "", {"PYTHONPATH": str(baseline)}), ("new", "", {}), ("std", "standard", {})]
    with contextlib.ExitStack() as stack:
        children = []
        for store, processing, paths in sides:
            words = [sys.executable, __file__, "--measure", inputs, scratch / store, processing]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            child = stack.enter_context(subprocess.Popen(words, env=os.environ | paths, **pipes))
            assert child.stdout.readline().startswith(str(baseline)) == bool(paths)
            children.append(child)

        def seconds(child, name):
            print(name, file=child.stdin, flush=True)
            return float(child.stdout.readline())

        turns = {name: run[2] for name, run in RUNS.items()} | dict.fromkeys(
            ["reading", *PRODUCTS], 1
        )
        return {
            name: np.array([[seconds(child, name) for child in children] for _ in range(count)])
            for name, count in turns.items()
        }


def check_out_baseline(scratch):
    layers = ["kernels", "catalog", "flows", "service"]
    data = subprocess.check_output(["git", "-C", ROOT, "archive", BASELINE, *layers])
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        archive.extractall(scratch / "baseline" / "yure", filter="data")
    return scratch / "baseline"


def largest_difference(ours, theirs, product):
    """Value by value. What is a billionth of its record's largest is rounding in either."""
    new, old = (open_store(store, product).load().sortby("record") for store in (ours, theirs))
    worst = 0.0
    for name, expected in old.data_vars.items():
        if expected.dtype.kind == "f":
            a, b = (each.values.reshape(len(each), -1) for each in (new[name], expected))
            if not np.array_equal(np.isnan(a), np.isnan(b)):
                return np.inf
            a, b = np.nan_to_num(a), np.nan_to_num(b)
            scale = np.maximum(np.abs(b), 1e-9 * np.abs(b).max(axis=1, keepdims=True) + 1e-300)
            worst = max(worst, float((np.abs(a - b) / scale).max()))
    return worst


def growth_of(name, record):
    """The time for one record of ten times the length over that for one of ten, and its note.

    Both sides do as much work, and take turns, so that a busy moment falls on them alike.
    """
    product, ground = get_product(name), record.acceleration
    chosen = product.parameters()
    longer = [dataclasses.replace(record, acceleration=np.tile(ground, 10))]
    ten = [dataclasses.replace(record, acceleration=ground.copy()) for _ in range(10)]
    note = product.compute(longer[0], chosen).get("note", "")

    def seconds(records):
        return best_time(lambda: [product.compute(each, chosen) for each in records], 1, 0)

    ratios = [10 * seconds(longer) / seconds(ten) for _ in range(3 if name == "damping" else 15)]
    return np.median(ratios), note


def growth(record):

    print(f"\nIn a worker, ten times {LENGTHS} s of a record take this many times as long")
    cuts = (record.acceleration[:, : round(seconds / record.dt)].copy() for seconds in LENGTHS)
    records = [dataclasses.replace(record, acceleration=cut) for cut in cuts]
    passed = True
    with dask_client(1, dashboard_port=0) as connect:
        for name in PRODUCTS:
            found = [connect().submit(growth_of, name, each).result() for each in records]
            ratios, notes = zip(*found, strict=True)
            row = f"{name} {', '.join(f'{ratio:.1f}×' for ratio in ratios)}"
            if name == "damping":
                print(f"  {row}; of the longest, {notes[-1]}")
            else:
                passed &= verdict(f"{row}; target 13×", max(ratios) < 13)
    return passed


def main(count):
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        (long, *_) = write_copies(scratch, "inputs", count // 5)
        weak = dataclasses.replace(DEFAULT_ORIGIN, magnitude=4.5)
        inputs = scratch / "inputs"
        simulate_earthquake(inputs / "weak", stations=count - count // 5, duration=60, origin=weak)
        seconds = in_turns(inputs, scratch)
        costs = {name: 1e3 * np.median(each, axis=0) / count for name, each in seconds.items()}
        ratios = {name: each[:, 0] / each[:, 1] for name, each in seconds.items()}
        print("\nEach stage is a run of its own, in which a product loads the records again")
        print(f"Processor ms a record{BASELINE:>11}{'now':>9}{'ratio':>8}{'standard':>10}  within")
        passed = True
        for name, (was, now, standard) in costs.items():
            row = f"  {name:<19}{was:11.1f}{now:9.1f}{np.median(ratios[name]):8.2f}{standard:10.1f}"
            if name in PRODUCTS:
                difference = largest_difference(scratch / "new", scratch / "old", name)
                passed &= difference <= 1e-6
                row += f"  {difference:.0e}"
            print(row)
        verdict("all values within 1e-6", passed)
        for title, (_, target, _) in RUNS.items():
            hours, padded = costs[title][1:] * ARCHIVE / 2 / 3.6e6
            print(
                f"  {title}, {ARCHIVE:,} records, two cores: {hours:.1f} h; standard {padded:.1f}"
            )
            least, ratio, most = np.quantile(ratios[title], [0, 0.5, 1])
            found = f"{title} {ratio:.2f}×, from {least:.2f} to {most:.2f}; target {target}×"
            passed &= verdict(found, ratio >= target)
        passed &= growth(read_records(*sorted(long.iterdir())[:3])[0])
    return not passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=200)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    sys.exit(measure(*arguments.measure) if arguments.measure else main(arguments.records))
