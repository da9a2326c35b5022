"""Random numbers for the generators. They decide what a workload's seed means."""

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.splitmix import STEP, split_mix
from cfbench.jit.kernel import kernel
from cfbench.workloads.workload import Pairs

State = NDArray[np.uint64]  # one element


def seeded(seed: int) -> State:
    return np.array([seed], np.uint64)


@kernel
def below(state: State, bound: int) -> int:
    """A random integer in [0, bound). The bias of the modulus is at most bound / 2^64."""
    bits = split_mix(state[0], 0)
    state[0] += STEP
    return np.int64(bits % np.uint64(bound))  # type: ignore[return-value]


@kernel
def integers(state: State, bound: int, count: int) -> NDArray[np.int32]:
    """So many random integers in [0, bound)."""
    values = np.empty(count, np.int32)
    for i in range(count):
        values[i] = below(state, bound)
    return values


@kernel
def _shuffle(state: State, items: NDArray[np.int64]) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(state, i + 1)
        items[i], items[j] = items[j], items[i]


def shuffle(state: State, pairs: Pairs) -> None:
    """Put contiguous pairs in a random order, in place."""
    _shuffle(state, pairs.reshape(-1).view(np.int64))
