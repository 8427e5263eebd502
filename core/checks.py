"""Checks of the plain arguments that callers pass."""

from math import isfinite
from numbers import Integral, Real
from typing import Any

from .errors import RtbError
from .limits import MAX_ALPHA, MAX_TARGET_DEGREE


def check_count(value: Any, name: str, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= highest:
        raise RtbError(f"{name} must be a whole number from 1 to {highest:,}, not {value!r}")
    return int(value)


def check_degree(value: Any, name: str = "degree") -> int:
    return check_count(value, name, MAX_TARGET_DEGREE)


def check_positive(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not isfinite(value) or float(value) <= 0:
        raise RtbError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def check_alpha(alpha: Any, count: int = 3) -> tuple[float, ...]:
    values = _items(alpha)
    if len(values) != count or not all(
        isinstance(value, Real) and -1 < float(value) <= MAX_ALPHA for value in values
    ):
        raise RtbError(
            f"alpha must be {count} numbers above -1 and at most {MAX_ALPHA:g}, not {alpha!r}"
        )
    return tuple(map(float, values))


def check_constraints(constraints: Any, count: int = 3) -> tuple[int, ...]:
    values = _items(constraints)
    if len(values) != count or not all(isinstance(v, Integral) and int(v) >= 0 for v in values):
        raise RtbError(
            f"constraints must be {count} whole numbers, none negative, not {constraints!r}"
        )
    return tuple(map(int, values))


def _items(values: Any) -> list[Any]:
    try:
        return list(values)
    except TypeError:
        return []
