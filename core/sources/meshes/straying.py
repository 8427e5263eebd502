"""How far the patches of a curved mesh lie from its flat triangles."""

import numpy as np

from ...arrays import TINY, Floats, chunks, cross, dot, norm, unit
from ...bezier.basis import barycentric, lattice
from ...bezier.evaluation import Sampler
from ...bezier.nets import cartesian
from ...patchwork.side_curves import segment_distance

_NO_STRAY = 1e-6  # of the mesh's size: single precision
_SAMPLES = Sampler(lattice(6))


def stray_note(net: Floats, triangles: Floats, stretch: Floats) -> list[str]:
    """A note, if the nets (F, 10, 4) stray from the triangles (F, 3, 3) under the matrix."""
    triangles = (triangles.reshape(-1, 3) @ stretch.T).reshape(triangles.shape)
    size = max(float(np.linalg.norm([np.ptp(triangles[..., axis]) for axis in range(3)])), TINY)
    # No patch strays farther than its control points do from those of its flat triangle.
    bounds, shares = np.empty(len(net)), barycentric(lattice(3))
    for part in chunks(len(net), 60):
        own = net[part].T.copy()
        gaps = np.tensordot(stretch, own[:3] / own[3], 1) - shares @ triangles[part].T.copy()
        bounds[part] = norm(gaps).max(axis=0)
    order, stray = np.argsort(-bounds), 0.0
    for part in chunks(len(net), 12 * len(_SAMPLES.parameters)):
        rows = order[part]
        if bounds[rows[0]] <= max(stray, _NO_STRAY * size):
            break
        points, weights = cartesian(net[rows])
        samples = _SAMPLES.points(points @ stretch.T, weights)
        stray = max(stray, float(_distances(samples, triangles[rows]).max()))
    share = stray / size
    if share < _NO_STRAY:
        return []
    return [
        f"the patches stray from the mesh by up to {stray:.2g} ({100 * share:.2g}% of its size)"
    ]


def _distances(samples: Floats, triangles: Floats) -> Floats:
    """(N, G): from points (3, N, G) to their triangles (N, 3, 3)."""
    samples, starts = samples[:, None], triangles.T.copy()[..., None]
    ends = starts.take([1, 2, 0], axis=1)
    front = unit(cross(ends[:, :1] - starts[:, :1], ends[:, 1:2] - starts[:, 1:2]))
    above = (dot(samples - starts, cross(front, ends - starts)) > 0).all(axis=0)
    heights = np.abs(dot(samples - starts[:, :1], front))[0]
    return np.where(above, heights, segment_distance(samples, starts, ends).min(axis=0))
