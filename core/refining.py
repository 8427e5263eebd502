"""The one refinement loop: criteria in levels, and one way to mend what they find.

A criterion only says what it wants, as which edges to split and where. Cheap levels come first,
and a later one is asked only when those before it are content. (After CGAL's `Mesher_level`.)
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeAlias, TypeVar

from .arrays import Steps, within

Wish = TypeVar("Wish")
# Gives None if it is content. It must come to that, as by leaving alone what is too small to see.
Criterion: TypeAlias = Callable[[], Steps[Wish | None]]


def refine(
    levels: Sequence[Criterion[Wish]], mend: Callable[[Wish], object], pace: float = 0.1
) -> Steps[None]:
    """Mend what the first discontent level wants, until all are content.

    The number of rounds is not known, so each counts for the share `pace` of the progress left.
    """
    for rounds in count():
        start, stop = 1 - (1 - pace) ** rounds, 1 - (1 - pace) ** (rounds + 1)
        yield start
        for number, level in enumerate(levels, 1):
            wish = yield from within(level(), start, stop if number == len(levels) else start)
            if wish is not None:
                mend(wish)
                break
        else:
            return


def at_once(look: Callable[[], Wish | None]) -> Criterion[Wish]:
    """A criterion that is too quick to need a pause."""

    def criterion() -> Steps[Wish | None]:
        yield 0.0
        return look()

    return criterion
