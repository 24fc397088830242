"""``counts.decode`` compiled into one loop, which the compiler turns into vector instructions."""

import numpy as np
from numpy.typing import NDArray

from yure.catalog.readers.nied.counts import decode
from yure.kernels.arrays import FloatArray
from yure.kernels.jit import compiled
from yure.kernels.lanes import jitable

jitable(decode)


@compiled()
def decode_all(words: NDArray[np.uint64], counts: FloatArray) -> bool:
    """Fill in the counts, and say whether every word was one."""
    faults = np.uint64(0)
    for at in range(words.size):
        counts[at], fault = decode(words[at])
        faults |= fault
    return bool(faults == 0)
