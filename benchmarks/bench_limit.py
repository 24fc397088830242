"""How near the spectrum kernel comes to this processor's arithmetic limit, and its cost for a call.

Run ``python benchmarks/bench_limit.py``. The limit is the measured rate of fused multiply-adds
(FMA) on operands that are already in registers.
"""

from harness import best_time, records

# isort: split
import numba
import numpy as np

from yure.flows.products import get_product
from yure.kernels.lanes import WIDTH, fma, largest, spread
from yure.kernels.oscillator import numba_loops as oscillator_numba
from yure.kernels.oscillator.bank import oscillator_grid
from yure.kernels.oscillator.plan import BLOCK
from yure.kernels.oscillator.rotd import record_spectra

# Multiplications and FMAs for one oscillator, counted in the source. Crossing a block takes two for
# each sample, 12 for the prefix sum, 4 for the carry, 2 for the peaks and 13 for the bounds.
FMA_TO_SURVEY_A_STEP = (2 * (BLOCK + 1) + 12 + 4 + 2 + 13) / BLOCK
FMA_TO_TAKE_A_STEP = 11
FMA_IN_THE_PLAIN_RECURRENCE = 10

_CHAINS, _ROUNDS = 8, 200_000


@numba.njit
def _independent_chains(x):
    a, b, c, d = spread(1.0), spread(2.0), spread(3.0), spread(4.0)
    e, f, g, h = spread(5.0), spread(6.0), spread(7.0), spread(8.0)
    for _ in range(_ROUNDS):
        a, b, c, d = fma(a, x, x), fma(b, x, x), fma(c, x, x), fma(d, x, x)
        e, f, g, h = fma(e, x, x), fma(f, x, x), fma(g, x, x), fma(h, x, x)
    return largest(a + b + c + d + e + f + g + h)


def print_distance_from_limit():
    _independent_chains(0.5)
    fma_time = best_time(lambda: _independent_chains(0.5)) / (_CHAINS * _ROUNDS * WIDTH)
    floor = 1e9 * FMA_IN_THE_PLAIN_RECURRENCE * fma_time
    print(f"\nThe limit: {1e-9 / fma_time:.1f} billion FMA a second in double precision.")
    print(f"A kernel that took every step would need at least {floor:.3f} ns for each.\n")
    shaking = np.array([record.acceleration[0] for record in records()])
    inputs = {
        "the records": shaking,
        "stationary noise": np.random.default_rng(0).normal(size=shaking.shape),
    }
    titles = f"{'h':>6}{'ns a step':>12}{'crossed':>10}{'stepped':>10}{'FMA':>6}{'of limit':>10}"
    print(f"{'256 periods':<20}{titles}")
    for name, series in inputs.items():
        for damping in (0.05, 0.0):
            bank = oscillator_grid(records()[0].dt, np.geomspace(0.1, 10, 256), damping).bank

            def run(series=series, bank=bank):
                return oscillator_numba.peaks(series, bank, rotate=False)

            steps = series.size * len(bank)
            found, each = run(), best_time(run) / steps
            crossed, share = found.surveyed / steps, found.stepped / steps
            work = crossed * FMA_TO_SURVEY_A_STEP + share * FMA_TO_TAKE_A_STEP
            print(
                f"{name:<20}{damping:6.2f}{1e9 * each:12.3f}{crossed:10.0%}{share:10.0%}{work:6.1f}"
                f"{work * fma_time / each:10.0%}"
            )


def print_cost_of_a_call():
    print("\nFor one record:")
    for name in ("spectra", "long_period", "histories"):
        product = get_product(name)
        parameters = product.parameters()

        def run(product=product, parameters=parameters):
            return [product.compute(record, parameters) for record in records()]

        run()
        print(f"  {name + ' product':<44}{1e3 * best_time(run) / len(records()):7.2f} ms")
    short, dt = records()[0].acceleration[:, 3000:3500].copy(), records()[0].dt
    each = best_time(lambda: record_spectra(short, dt, [0.1, 0.2, 0.5, 1, 2]))
    print(f"  {'spectra and RotD, 500 samples, 5 periods':<44}{1e3 * each:7.2f} ms")


if __name__ == "__main__":
    records()
    print_distance_from_limit()
    print_cost_of_a_call()
