import subprocess
import sys

from yure.kernels.warm_up import warm_up

PROGRAM = """
from numba.core.dispatcher import Dispatcher

from yure.kernels.measures import numba_loops as measures
from yure.kernels.oscillator import numba_loops as loops
from yure.kernels.warm_up import warm_up

warm_up()
integrals = [loop for loop in vars(measures).values() if isinstance(loop, Dispatcher)]
peaks = loops._make_plans, loops._find_peaks, loops._find_velocity_peaks
for loop in *peaks, loops._filter_and_integrate, *integrals:
    print(len(loop.stats.cache_hits), len(loop.stats.cache_misses))
"""


def test_after_a_warm_up_another_process_compiles_nothing(monkeypatch):
    monkeypatch.setenv("YURE_BACKEND", "numba")
    warm_up()
    child = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert child.stdout.split() == ["1", "0"] * 7, child.stderr
