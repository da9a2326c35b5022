"""The values that a workload's keys take: how each is read, and how it is spelled."""

import re
from fractions import Fraction

from cfbench.keys import Key
from cfbench.read.options import DATE_ORDERS
from cfbench.units import SECONDS, quantity

MAX_ROWS = 2**31 - 2  # of a mixed stream, so that the oracle can number them in 32 bits
DEFAULT_OPS = 1_000_000
IN_TURN = Fraction(1, 3)  # the share of queries in "delete, insert, query"
HALF = Fraction(1, 2)


class Seconds(Fraction):
    """A duration."""


def spell(value: object) -> str:
    """The one spelling of a value."""
    if isinstance(value, Seconds):
        units = ("d", "h", "min", "s", "ms", "us", "ns")
        unit = next(unit for unit in units if value % SECONDS[unit] == 0)
        return f"{value // SECONDS[unit]}{unit}"
    if isinstance(value, Fraction):
        percent = f"{float(100 * value):.9g}"
        return f"{percent}%" if Fraction(percent) == 100 * value else str(value)
    return str(value)


def read_count(text: str) -> int | None:
    value = quantity(text, {"": 1, "k": 10**3, "m": 10**6})
    return int(value) if value and value.denominator == 1 and value <= MAX_ROWS else None


def _read_share(text: str) -> Fraction | None:
    if re.fullmatch(r"[0-9]{1,30}/[1-9][0-9]{0,30}", text):
        value: Fraction | None = Fraction(text)
    else:
        value = quantity(text, {"": 1, "%": Fraction(1, 100)})
    return value if value is not None and value <= 1 else None


def read_part(text: str) -> Fraction | None:
    """A share below 1."""
    return None if _read_share(text) == 1 else _read_share(text)


def _read_duration(text: str) -> Seconds | None:
    value = quantity(text if text[:1].isdecimal() or "." in text else f"1{text}", SECONDS)
    return Seconds(value) if text and value and value % SECONDS["ns"] == 0 else None


COUNT = Key(read_count, f"a whole number from 1 to {MAX_ROWS:,}, such as 5000, 200k or 1e7")
SHARE = Key(
    lambda text: _read_share(text) or None, "a share above 0 and up to 1, such as 0.9 or 90%"
)
QUERIES = Key(read_part, "a share of the operations that is below 1, such as 0, 80% or 1/3")
COLUMN = Key(read_count, "a column, counted from 1")
TIME = Key(lambda text: text if text == "none" else read_count(text), "a column from 1, or none")
DATES = Key(lambda text: text if text in DATE_ORDERS else None, "dmy, mdy or ymd")
DURATION = Key(_read_duration, "a duration such as 90d, 12h, 30min, 20s or 1ms")
