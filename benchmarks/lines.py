"""A line of the table, and the race that gives its times."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Line:
    work: str
    ours: float  # in `unit`
    theirs: float
    limit: float | None  # on ours / theirs
    remark: str = ""
    memory_limit: float | None = None  # MB
    unit: str = "s"
    valid: bool = True  # our result passed the row's own check


def race(*contenders: Callable[[], Any], rounds: int = 5) -> tuple[list[float], list[Any]]:
    """The best time and the last result of each. They take turns, so that noise hits all alike."""
    times, results = [np.inf] * len(contenders), [None] * len(contenders)
    for _ in range(rounds):
        for number, contender in enumerate(contenders):
            results[number] = None
            start = perf_counter()
            results[number] = contender()
            times[number] = min(times[number], perf_counter() - start)
    return times, results


def median_line(work: str, lines: list[Line], limit: float, remark: str = "") -> Line:
    """The line with the median ratio; of an even number, the worse of the middle two."""
    middle = sorted(lines, key=lambda line: line.ours / line.theirs)[len(lines) // 2]
    return Line(work, middle.ours, middle.theirs, limit, remark, unit=middle.unit)
