"""Copies that are scaled or mirrored.

ISO 10303-42 takes x to origin + scale * axes @ x. The kernel reads the same numbers as
(origin + turn @ x) / scale, with axes that it makes right-handed, and it writes them so too.
"""

from typing import Any

import numpy as np

from ...arrays import Floats, unit
from .statements import Statements, number_of, numbers_in

_OPERATOR = "CARTESIAN_TRANSFORMATION_OPERATOR_3D"


def mend_operators(statements: Statements, by_kernel: bool) -> list[str]:
    """Rewrite the operators as the kernel reads them, unless it wrote them. Gives notes."""
    factors = set()
    for number, row in statements.rows(_OPERATOR, 6):
        first, second, origin, size, third = row[-5:]
        scale, point = number_of(size) or 1.0, _vector(statements, origin, None)
        # The kernel writes an operator's four entities right after it. Others keep scales positive.
        if scale < 0 or (by_kernel and numbers_in(row) == list(range(number + 1, number + 5))):
            factors.add(abs(1 / scale))
            continue
        x, y = _vector(statements, first, (1, 0, 0)), _vector(statements, second, (0, 1, 0))
        z = _vector(statements, third, np.cross(x, y) if x[2] or y[2] else (0, 0, 1))
        sign = -1 if np.cross(z, x) @ y < 0 and numbers_in(second) else 1
        if (scale, sign) == (1, 1) or not np.isfinite([*point, *x, *z, 1 / scale]).all():
            continue
        x, z = sign * unit(x), sign * unit(z)
        axes = [statements.add(f"DIRECTION('',{_listed(axis)})") for axis in (x, np.cross(z, x), z)]
        start = statements.add(f"CARTESIAN_POINT('',{_listed(sign * point / scale)})")
        fields = f"{axes[0]},{axes[1]},{start},{sign / scale:.17E},{axes[2]}"
        statements.change(number, f"{_OPERATOR}('','','',{fields})".encode())
    scales = ", ".join(f"{factor:g}" for factor in sorted(factors - {1.0})[:5])
    return [f"copies are scaled by {scales}: Open CASCADE writes such factors inverted"] * bool(
        scales
    )


def _vector(statements: Statements, reference: Any, default: Any) -> Floats:
    given = statements.arguments(reference)[-1:]
    if not (given and isinstance(given[0], list) and len(given[0]) == 3):
        return np.full(3, np.nan) if default is None else np.array(default, float)
    return np.array([number_of(value) for value in given[0]], float)


def _listed(vector: Floats) -> str:
    return f"({','.join(f'{value:.17E}' for value in vector)})"
