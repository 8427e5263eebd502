r"""Each patch's place in the flat map of its CAD face, so that a face can be laid out as a whole.

The map of a curved face is the box of its parameters, from -1/2 to 1/2 in x and in y. Lines of
equal x or y are its parameter lines. Rulings and meridians run along y. A side of the box that is
a pole shrinks to a point, so that the map is one to one:

     y  +----pole----+            pole
        |            |     ->    /    \
        +------------+ x        +------+

A plane is its own map, so nothing is kept for it. `atlas` has the tools that read all this.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..bezier.basis import CORNERS, barycentric, corner_points, lattice, point_count
from ..bezier.nets import restrict

MAP_DEGREE = 5  # follows a trim to about 1e-5 of the map, in half the numbers of a patch
MAP_POINTS = point_count(MAP_DEGREE)
_ROUNDING = 1e-12  # of a patch's domain, or of a map
_SIMILAR = 1e-5  # between the stretches of a matrix that only single precision has made unequal


class Kind:
    """Files and .blend files hold these numbers. They are no enum, which numpy is slow with."""

    NAMES = "unmapped", "plane", "cone", "ruled", "curved"
    UNMAPPED = 0  # a hairline, a rough face, or patches that are no CAD face
    PLANE = 1
    CONE = 2  # or a cylinder: x is the angle, y the length along the rulings
    RULED = 3  # straight along y, with one normal on each ruling, as an extrusion is
    CURVED = 4


@dataclass(frozen=True, eq=False)
class FaceMaps:
    """The maps of M faces. These have numbers of their own, so renumbering faces harms nothing."""

    owners: Ints  # (P,): each patch's map
    nets: Floats  # (P, MAP_POINTS, 2): the patch in its map, over the same parameters
    edges: Ints  # (P, 3): the CAD edge that each side lies on; -1 inside the face
    kinds: Ints  # (M,)
    poles: Bools  # (M, 2): at the low and at the high end of y
    # (M, 3): in space, the box's widths at low and at high y, and its height. Exact for a cone.
    lengths: Floats
    textured: bool = False  # the file gave UVs, which a mesh keeps unless it is to have true ones

    def take(self, patches: Ints) -> "FaceMaps":
        kept, owners = np.unique(self.owners[patches], return_inverse=True)
        edges = np.unique(np.append(self.edges[patches], -1), return_inverse=True)[1][:-1] - 1
        own = self.kinds[kept], self.poles[kept], self.lengths[kept]
        return FaceMaps(owners, self.nets[patches], edges.reshape(-1, 3), *own, self.textured)

    def cut(self, patches: Ints, domains: Floats) -> "FaceMaps":
        """For the pieces over these cells (N, 3, 2) of these patches."""
        owners, nets, edges = self.owners[patches], self.nets[patches], self.edges[patches]
        parted = np.flatnonzero((domains != CORNERS).any(axis=(1, 2)))
        curved = parted[self.kinds[owners[parted]] > Kind.PLANE]
        if len(curved):
            nets[curved] = restrict(nets[curved], domains[curved])
        on_side = np.abs(barycentric(domains[parted]))[..., [2, 0, 1]] < _ROUNDING
        along = on_side & on_side[:, [1, 2, 0]]
        edges[parted] = np.where(along, edges[parted, None], -1).max(axis=2)
        return replace(self, owners=owners, nets=nets, edges=edges)

    def transformed(self, linear: Floats) -> "FaceMaps":
        """Under a matrix (3, 3). Uneven stretching leaves a cone its rulings, but no circles."""
        stretches = np.linalg.svd(linear, compute_uv=False)
        uneven = np.ptp(stretches) > _SIMILAR * stretches[0]
        kinds = np.where(uneven & (self.kinds == Kind.CONE), Kind.RULED, self.kinds)
        return replace(self, kinds=kinds, lengths=self.lengths * stretches[1])


def no_maps(count: int) -> FaceMaps:
    """For patches that stand beside mapped faces in one surface."""
    return FaceMaps(
        np.zeros(count, np.intp),
        np.zeros((count, MAP_POINTS, 2)),
        np.full((count, 3), -1),
        np.array([Kind.UNMAPPED]),
        np.zeros((1, 2), bool),
        np.zeros((1, 3)),
    )


def joined_maps(each: Sequence[FaceMaps]) -> FaceMaps:
    counts = np.array([(len(maps.kinds), maps.edges.max(initial=-1) + 1) for maps in each])
    before = np.repeat(np.cumsum(counts, axis=0) - counts, [len(m.owners) for m in each], axis=0)
    owners, nets, edges, kinds, poles, lengths = (
        np.concatenate([getattr(maps, name) for maps in each])
        for name in ("owners", "nets", "edges", "kinds", "poles", "lengths")
    )
    edges = np.where(edges < 0, -1, edges + before[:, 1:])
    textured = any(maps.textured for maps in each)
    return FaceMaps(owners + before[:, 0], nets, edges, kinds, poles, lengths, textured)


def widths(poles: Bools, y: Floats) -> Floats:
    """The share of the box's width that is left at y, between these poles (..., 2)."""
    low, high = poles[..., 0], poles[..., 1]
    width = np.where(low, 0.5 + y, 1) * np.where(high, 0.5 - y, 1) * np.where(low & high, 4, 1)
    return np.maximum(width, 0)


def straight_nets(corners: Floats) -> Floats:
    """(N, MAP_POINTS, 2): the nets of flat triangles (N, 3, 2)."""
    shares = _shares()[..., None]
    return sum((shares[:, i] * corners[:, None, i] for i in (1, 2)), shares[:, 0] * corners[:, :1])


def corners_of(nets: Floats) -> Floats:
    return nets[:, corner_points(MAP_DEGREE)]


def is_bent(nets: Floats) -> Bools:
    """(N,): its corners do not tell the net. Most are straight, and only their corners are kept."""
    bends = np.abs(nets - straight_nets(corners_of(nets)))
    return np.asarray(bends.max(axis=(1, 2)) > _ROUNDING)


@cache
def _shares() -> Floats:
    return barycentric(lattice(MAP_DEGREE))
