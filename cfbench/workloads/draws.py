"""Random numbers for the generators.

They are SplitMix64 (Steele, Lea and Flood, 2014), written here so that a seed gives the same
bytes with every NumPy.
"""

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import kernel
from cfbench.workloads.workload import Pairs

State = NDArray[np.uint64]  # one element


def seeded(seed: int) -> State:
    return np.array([seed], np.uint64)


@kernel
def below(state: State, bound: int) -> int:
    """A random integer in [0, bound). The bias of the modulus is at most bound / 2^64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) % np.uint64(bound))  # type: ignore[return-value]


@kernel
def _shuffle(state: State, items: NDArray[np.int64]) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(state, i + 1)
        items[i], items[j] = items[j], items[i]


def shuffle(state: State, pairs: Pairs) -> None:
    """Put contiguous pairs in a random order, in place."""
    _shuffle(state, pairs.reshape(-1).view(np.int64))
