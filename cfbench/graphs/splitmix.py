"""SplitMix64 (Steele, Lea and Flood, 2014), so that a seed means the same with every NumPy."""

import numpy as np

from cfbench.jit.kernel import kernel

STEP = np.uint64(0x9E3779B97F4A7C15)  # by which the state advances for each number


@kernel
def split_mix(state: np.uint64, index: int) -> np.uint64:
    """The number with this index in the sequence that starts from state."""
    x = state + np.uint64(index + 1) * STEP
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))
