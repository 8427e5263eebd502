"""Sums of Hahn polynomials (Appendix B)."""

import numpy as np

from ..arrays import Floats


def hahn_sum(coefficients: Floats, t: Floats, a: float, b: float, size: int) -> Floats:
    """The sum of coefficients[i] h_i(t; a, b, size), by Clenshaw's algorithm (Remark B.1)."""
    s = a + b + 1

    def terms(i: int) -> tuple[float, float, float]:
        """The slope of A_i in t, and D_i and E_i, of (B.3)."""
        e = (i + a + 1) * (size - i)
        if i == 0:  # C_0 as printed is 0/0 for a + b = 0 or -1, the two usual cases
            return s + 1, 0.0, e
        c = (2 * i + s + 1) / ((i + s) * (2 * i + s - 1))
        return c * (2 * i + s - 1) * (2 * i + s), c * i * (i + size + s) * (i + b), e

    latest, earlier = np.zeros_like(t), np.zeros_like(t)
    for i in reversed(range(len(coefficients))):
        slope, d, e = terms(i)
        value = coefficients[i] + (slope * t - d - e) * latest - terms(i + 1)[1] * e * earlier
        latest, earlier = value, latest
    return latest
