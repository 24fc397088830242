"""Getting the compiled kernels ready before the work that needs them."""

import numpy as np

from yure.kernels.long_period import long_period_motion
from yure.kernels.measures.time_domain import energy_times, ground_motion
from yure.kernels.oscillator.rotd import record_spectra


def warm_up() -> None:
    """Load the kernels of the default products, compiling any that are not yet cached on disk.

    Called once before workers start, it spares each of them from compiling the same code.
    """
    motion = np.ones((3, 4))
    record_spectra(motion, 0.01, [1.0])
    long_period_motion(motion[0], motion[1], 0.01)
    ground_motion(motion, 0.01)
    ground_motion(motion, 0.01, None)
    energy_times(motion, 0.01, 0.5)
