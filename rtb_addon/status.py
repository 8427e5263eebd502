"""What long work says of itself besides its progress. Only one such work runs at a time."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from time import monotonic

_PAUSE_SECONDS = 0.2  # between two redraws, while the scene is being changed


@dataclass
class Status:
    words: str = ""
    is_busy: bool = False  # an operator works between redraws
    is_final: bool = False  # the scene is being changed, so it is too late to cancel


now = Status()


def say(words: str) -> None:
    now.words = words


def committing(changes: Iterator[object]) -> Generator[float, None, None]:
    """Make changes that cannot be taken back. They pause for redraws, and closing finishes them."""
    now.words, now.is_final = "Updating the scene", True
    try:
        paused = monotonic()
        for _ in changes:
            if monotonic() - paused > _PAUSE_SECONDS:
                yield 1.0
                paused = monotonic()
    finally:
        now.is_final = False
        for _ in changes:
            pass
