"""Turn patches over, by exchanging x1 and x2."""

from ..arrays import Ints
from ..bezier.basis import exponents, position


def transposition(degree: int) -> Ints:
    """(K,): the order of control points that gives the same triangle with the other front."""
    k1, k2, _ = exponents(degree)
    return position(degree, k2, k1)
