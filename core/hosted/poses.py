"""An object's place after its CAD placement has changed, with the moves that its user gave it."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats

_SAME = 1e-9  # of a matrix's entries: files write a placement with about 12 digits
_ROUNDED = 1e-5  # the same, after a chain of transforms in single precision


def same_place(first: Floats, second: Floats, share: float = _SAME, size: float = 0.0) -> bool:
    """Whether matrices (4, 4) differ by this share at most. Shifts count as at least `size`."""
    gaps, reach = np.abs(first - second), max(size, float(np.abs(first[:3, 3]).max()))
    return bool(gaps[:3, :3].max() <= share and gaps[:3, 3].max() <= share * reach)


def carried(pose: Floats, old_rest: Floats, new_rest: Floats) -> Floats:
    """(4, 4): `pose` is `old_rest` with the user's shift, and turn and scale about its origin.

    Gives `new_rest` with the same: the shift keeps its direction, and the turn goes with the part.
    """
    result = np.eye(4)
    result[:3, :3] = new_rest[:3, :3] @ np.linalg.pinv(old_rest[:3, :3]) @ pose[:3, :3]
    result[:3, 3] = pose[:3, 3] + new_rest[:3, 3] - old_rest[:3, 3]
    return result


def shared_view(own: Floats, views: Sequence[Floats], size: float) -> Floats | None:
    """Of children's matrices (4, 4), the one that most have, if none has their parent's `own`.

    A shift that only one child shows is taken for a move of that child.
    """
    if not views or any(same_place(own, view, _ROUNDED, size) for view in views):
        return None
    middle = np.median(views, axis=0)
    shared = min(views, key=lambda view: np.abs(view - middle).max())
    is_turned = np.abs(shared - own)[:3, :3].max() > _ROUNDED
    if is_turned:
        agree = sum(np.abs(view - shared)[:3, :3].max() <= _ROUNDED for view in views)
    else:
        agree = sum(same_place(shared, view, _ROUNDED, size) for view in views)
    return shared if 2 * agree > len(views) and (is_turned or agree > 1) else None
