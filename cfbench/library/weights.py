"""Named numbers on vertices, and their exact sums over components.

A weight is held in fixed point, which is exact for every int and float, and cut into limbs. Each
limb's place that a name uses gets a lane of the weighted forest, which adds limbs without carries.
So a sum is exact, whatever happened before, until it is rounded once for the caller.
"""

import math
import numbers
import operator
import sys
from typing import Self, cast

from cfbench.connectivity.engine import FIRST_ROOM, Engine
from cfbench.connectivity.forest import weighted
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.connectivity.forest.weighted import LANE_BITS, WeightedForest
from cfbench.connectivity.registry import BACKENDS
from cfbench.jit.compiled import Natives
from cfbench.library.base import UpdateError

Weight = int | float

_POINT = 34 * LANE_BITS  # bits behind the point. The least float is 2^-1074.
_ONE = 1 << _POINT
_LARGEST = int(sys.float_info.max) << _POINT
_FLOATS = -1  # in place of a limb's place: the lane that counts the weights that are floats


class WeightedEngine(Engine):
    """Only the cluster forest keeps sums, so a graph with weights runs on it from any backend."""

    def _create(self, n: int) -> ClusterForest:
        backend = BACKENDS[self.backend]
        options = backend.options if backend.module == "forest.cf" else {}
        structure = weighted.create(n, FIRST_ROOM, **options)
        self.forest = cast(WeightedForest, structure.forest)
        self.sums = Natives(self.forest)
        return structure

    def without_edges(self, n: int) -> Self:
        engine = super().without_edges(n)
        engine.forest.copy_values(self.forest)
        return engine


class Weights:
    """Those of one name."""

    def __init__(self) -> None:
        self.values: dict[int, Weight] = {}  # by vertex, without the int 0
        self.magnitude = 0  # the sum of their absolute values, in fixed point
        self._lanes: dict[int, int] = {}  # by place

    def magnitude_with(self, v: int, value: Weight) -> int:
        """It bounds every sum that later updates can make, so none of them can overflow."""
        magnitude = self.magnitude + abs(_fixed(value)) - abs(_fixed(self.values.get(v, 0)))
        if magnitude > _LARGEST:
            raise UpdateError(
                "this weight could overflow a sum: the absolute values of the weights of one name "
                f"may add up to {sys.float_info.max:.3g} at most"
            )
        return magnitude

    def set(self, engine: WeightedEngine, v: int, value: Weight, magnitude: int) -> None:
        """It overwrites all that it changes, so a later call makes up for an interrupted one."""
        limbs = _limbs(value)
        for place in limbs.keys() - self._lanes.keys():
            self._lanes[place] = engine.forest.add_lane()
        for place, lane in self._lanes.items():
            engine.sums.set_value(v, lane, limbs.get(place, 0))
        self.magnitude = magnitude
        if limbs:
            self.values[v] = value
        else:
            self.values.pop(v, None)

    def component_sum(self, engine: WeightedEngine, v: int) -> Weight:
        total = floats = 0
        for place, lane in self._lanes.items():
            if place == _FLOATS:
                floats = engine.sums.component_sum(v, lane)
            else:
                total += engine.sums.component_sum(v, lane) << place
        return total / _ONE if floats else total >> _POINT


def read_weight(value: object) -> Weight:
    """A caller's number as a plain int or float of the same value."""
    if isinstance(value, int | numbers.Integral):
        return operator.index(value)
    if not isinstance(value, float | numbers.Real):
        raise TypeError(f"a weight is an int or a float, not {type(value).__name__}")
    if not math.isfinite(value):
        raise UpdateError(f"a weight must be finite, not {value}")
    if float(value) != value:
        raise UpdateError(f"no float is exactly {value!r}; round it with float() first")
    return float(value)


def _fixed(value: Weight) -> int:
    numerator, denominator = value.as_integer_ratio()
    return numerator << _POINT + 1 - denominator.bit_length()


def _limbs(value: Weight) -> dict[int, int]:
    """Those that are not 0, by place, with the sign of value. A float has three at most."""
    limbs = {_FLOATS: 1} if isinstance(value, float) else {}
    rest = abs(_fixed(value))
    while rest:
        place = (rest.bit_length() - 1) // LANE_BITS * LANE_BITS
        limb = rest >> place
        limbs[place] = limb if value > 0 else -limb
        rest -= limb << place
    return limbs
