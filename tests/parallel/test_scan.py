"""Prefix sums."""

import numpy as np
import pytest

from cfbench.jit.memory import I64, Array
from cfbench.parallel.scan import PrefixSums
from cfbench.parallel.threads import Thread


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 63, 64, 65, 512, 700])
def test_a_scan_is_a_running_total(count):
    values = np.random.default_rng(count).integers(0, 100, count + 3)
    sums = Array(I64, len(values))
    sums.view()[:] = values
    PrefixSums(Thread()).scan(sums, count)
    assert sums.view().tolist() == [*values[:count].cumsum(), *values[count:]]
