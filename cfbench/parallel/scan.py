"""Prefix sums by parallel loops: up a tree of fan-out 8 that lies in the array, and down again."""

from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import Array
from cfbench.parallel.steps import Steps, parallel_for

_FAN = 8


class Pass(Compiled):
    count: int
    stride: int  # it works on the last of every so many items


class Scan(Steps):
    sums: Array[int]
    scan_pass: Pass

    def scan(self, count: int) -> None:
        """Replace each of the first count sums by the total up to and including it."""
        now = self.scan_pass
        now.count, now.stride = count, 1
        while now.stride <= count:
            parallel_for(count // (now.stride * _FAN) + 1, self._sum_block)
            now.stride *= _FAN
        while now.stride > 1:
            now.stride //= _FAN
            parallel_for(count // (now.stride * _FAN), self._carry_into_block)

    def _sum_block(self, block: int) -> None:
        stride = self.scan_pass.stride
        first = (block * _FAN + 1) * stride - 1
        for item in range(first + stride, min(first + _FAN * stride, self.scan_pass.count), stride):
            self.sums[item] += self.sums[item - stride]

    def _carry_into_block(self, before: int) -> None:
        """The last item of each block is complete already."""
        stride = self.scan_pass.stride
        last = (before + 1) * _FAN * stride - 1
        for item in range(last + stride, min(last + _FAN * stride, self.scan_pass.count), stride):
            self.sums[item] += self.sums[last]
