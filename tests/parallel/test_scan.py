"""Prefix sums."""

import numpy as np
import pytest

from cfbench.jit.memory import I64, Array
from cfbench.parallel.scan import Pass, Scan
from cfbench.parallel.steps import Crew


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 63, 64, 65, 512, 700])
def test_a_scan_is_a_running_total(count):
    scan, values = Scan(), np.random.default_rng(count).integers(0, 100, count + 3)
    scan.crew, scan.scan_pass, scan.sums = Crew(), Pass(), Array(I64, len(values))
    scan.sums.view()[:] = values
    scan.scan(count)
    assert scan.sums.view().tolist() == [*values[:count].cumsum(), *values[count:]]
