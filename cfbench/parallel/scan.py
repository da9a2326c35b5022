"""Prefix sums by parallel loops: up a tree of fan-out 8 that lies in the array, and down again."""

from cfbench.jit.memory import Array
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread, Thread

_FAN = 8


class PrefixSums(PerThread):
    """A pass works on the last of every stride items."""

    def __init__(self, thread: Thread) -> None:
        self.thread = thread

    def scan(self, sums: Array[int], count: int) -> None:
        """Replace each of the first count sums by the total up to and including it."""
        stride = 1
        while stride <= count:
            parallel_for(count // (stride * _FAN) + 1, self._sum_block, sums, count, stride)
            stride *= _FAN
        while stride > 1:
            stride //= _FAN
            parallel_for(count // (stride * _FAN), self._carry_into_block, sums, count, stride)

    def _sum_block(self, block: int, sums: Array[int], count: int, stride: int) -> None:
        first = (block * _FAN + 1) * stride - 1
        for item in range(first + stride, min(first + _FAN * stride, count), stride):
            sums[item] += sums[item - stride]

    def _carry_into_block(self, before: int, sums: Array[int], count: int, stride: int) -> None:
        """The last item of each block is complete already."""
        last = (before + 1) * _FAN * stride - 1
        for item in range(last + stride, min(last + _FAN * stride, count), stride):
            sums[item] += sums[last]
