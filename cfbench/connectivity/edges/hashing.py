"""Seeded hashing. Each instance draws its own seed, so no choice of vertex ids is slow on purpose.

Seeds decide where an entry lies and how a treap is shaped. So they move the time, the counters and
the order of listed edges, but never an answer.
"""

import contextlib
import random
from collections.abc import Iterator
from contextvars import ContextVar

from cfbench.jit.kernel import helper

_WORD = 0xFFFFFFFF
_fixed: ContextVar[int | None] = ContextVar("fixed", default=None)


@contextlib.contextmanager
def fixed_seeds(seed: int = 0) -> Iterator[None]:
    """Structures that this thread makes within the block are the same in every run."""
    token = _fixed.set(seed)
    try:
        yield
    finally:
        _fixed.reset(token)


def draw_seed() -> int:
    """An odd number of 63 bits, from the system's randomness unless seeds are fixed."""
    fixed = _fixed.get()
    return (random.SystemRandom() if fixed is None else random.Random(fixed)).getrandbits(63) | 1


@helper
def scramble(key: int, seed: int) -> int:
    """A hash of 32 bits. Multiply-shift makes it universal; the rest breaks up regular keys.

    Only bits below 63 of a product are kept, so it does not matter whether integers wrap.
    """
    mixed = key * seed >> 31 & _WORD
    return (mixed ^ mixed >> 15) * 0x2C1B3C6D & _WORD


@helper
def permute(key: int, seed: int) -> int:
    """A hash that is a bijection on 32 bits."""
    mixed = (key ^ seed >> 31) * (seed & 0x7FFFFFFF) & _WORD
    mixed = (mixed ^ mixed >> 16) * 0x21F0AAAD & _WORD
    return (mixed ^ mixed >> 15) * 0x735A2D97 & _WORD
