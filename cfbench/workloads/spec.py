"""Which workload a name such as `churn:present=0.9,batch=100` means. It needs no Numba."""

import dataclasses
from fractions import Fraction

from cfbench import keys
from cfbench.workloads.kinds import KINDS
from cfbench.workloads.kinds.base import WorkloadSpec
from cfbench.workloads.values import spell


def parse_workload(text: str) -> WorkloadSpec:
    """The workload that text names. Raises CfbenchError, naming the key, if it names none."""
    return keys.parse(text, KINDS, "a workload", lambda kind, given: kind.keys(given))


def canonical(spec: WorkloadSpec) -> str:
    """The spelling to store and compare: every key that has a value, in a fixed order."""
    return keys.join(spec.kind, {key: spell(value) for key, value in _values(spec).items()})


def short_name(spec: WorkloadSpec) -> str:
    """The spelling to show: only the keys that differ from their defaults."""
    defaults = {field.name: spell(field.default) for field in dataclasses.fields(spec)}
    spelled = {key: spell(value) for key, value in _values(spec).items()}
    return keys.join(
        spec.kind, {key: text for key, text in spelled.items() if text != defaults[key]}
    )


def key_values(spec: WorkloadSpec) -> dict[str, object]:
    """The keys that have a value. A share is a float up to 1, and a duration one in seconds."""
    values = _values(spec).items()
    return {key: float(value) if isinstance(value, Fraction) else value for key, value in values}


def _values(spec: WorkloadSpec) -> dict[str, object]:
    return {key: value for key in spec.keys({}) if (value := getattr(spec, key)) is not None}
