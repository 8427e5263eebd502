"""What every step shares: the `Surface` that travels, array types, errors, and steps of work.

Long work is a generator of `Steps`. It yields its progress, so a host can draw or stop between two.
"""

from ..arrays import TINY, Bools, Floats, Ints, Steps, finish, within
from ..checks import check_constraints, check_count, check_positive
from ..errors import RtbError
from ..patchwork.surface import Surface

__all__ = [
    "TINY",
    "Bools",
    "Floats",
    "Ints",
    "RtbError",
    "Steps",
    "Surface",
    "check_constraints",
    "check_count",
    "check_positive",
    "finish",
    "within",
]
