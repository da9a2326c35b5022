"""Sizes and durations, as people write and read them."""

import re
from collections.abc import Mapping
from fractions import Fraction

from cfbench.errors import CfbenchError

SECONDS = {"w": 604800, "d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1, "": 1} | {
    unit: Fraction(1, 1000**power) for power, unit in enumerate(("ms", "us", "ns"), start=1)
}
_BYTES = {"": 1, "b": 1} | {
    prefix + suffix: 1024**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix in ("", "b", "ib")
}
_QUANTITY = re.compile(
    r"\s*((?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:e[+-]?\d{1,2})?)\s*([a-z%]*)\s*", re.ASCII
)


def quantity(text: str | float, units: Mapping[str, int | Fraction]) -> Fraction | None:
    """The exact value of a number and one of the units, or None if text is no such thing."""
    match = _QUANTITY.fullmatch(str(text).lower().replace("_", ""))
    return Fraction(match[1]) * units[match[2]] if match and match[2] in units else None


def parse_bytes(text: str | float) -> int:
    """A positive size. Plain numbers are bytes; K, M, G and T are powers of 1024."""
    if not 1 <= (size := quantity(text, _BYTES) or 0) < 2**63:
        raise CfbenchError(f"'{text}' is not a size; write a positive one such as 512M or 8G.")
    return int(size)


def parse_seconds(text: str | float) -> float:
    """A positive duration. Plain numbers are seconds."""
    if not 0 < (seconds := quantity(text, SECONDS) or 0) < 2**63:
        raise CfbenchError(
            f"'{text}' is not a duration; write a positive one such as 90, 30m, 24h or 2d."
        )
    return float(seconds)


def format_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if abs(size) < 999.5 or unit == "TiB":
            break
        size /= 1024
    return f"{size:.3g} {unit}"


def format_seconds(seconds: float) -> str:
    for unit, start in (("d", 2 * 86400), ("h", 2 * 3600), ("min", 120)):
        if seconds >= start:
            return f"{seconds / SECONDS[unit]:.3g} {unit}"
    return f"{seconds:.3g} s"
