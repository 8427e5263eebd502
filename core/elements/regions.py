"""The patches as *regions*, each of which has one flat map.

A region is a CAD face, or what its creases leave of one. A patch without a map is a region of its
own, and so are the two halves of a tensor patch. A *spot* is a patch with parameters (2, n) in it,
and a *place* is a complex number in a map.
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, norm
from ..bezier.basis import corner_points
from ..patchwork.atlas import Atlas
from ..patchwork.batch import side_points
from ..patchwork.maps import Kind, corners_of
from ..patchwork.surface import Surface
from ..patchwork.topology import components, first_of_each
from ..planar.polygons import Points, turn
from .angles import angles_of
from .evening import Evening
from .walking import walk

_THINNEST = 1e-3  # radians, in the map of an unmapped patch: well clear of rounding
_FOUND = 1e-3  # of a patch
_UNBENDING_STEPS = 3  # each leaves about a fifth of the miss


class Regions:
    def __init__(self, atlas: Atlas, kept: Bools, diagonals: Ints) -> None:
        """`kept` (P,) patches go without their maps.

        The `diagonals` (D, 2) are joins of unmapped patches that continue each other.
        """
        self.atlas, self.surface = atlas, atlas.surface
        surface, topology = atlas.surface, atlas.surface.topology
        self.unmapped: Bools = kept | (atlas.kinds[atlas.faces] == Kind.UNMAPPED)  # (P,)
        self.kinds: Ints = np.where(self.unmapped, Kind.UNMAPPED, atlas.kinds[atlas.faces])
        self.borders: Bools = _borders(atlas, self.unmapped, diagonals)  # (P, 3)
        inner = topology.joins[~self.borders.ravel()[topology.joins[:, 0]]]
        self.regions: Ints = components(len(surface), *(inner // 3).T)  # (P,)
        self.count = int(self.regions.max()) + 1
        self.fans: Ints = topology.fans(inner, np.ones(len(inner), bool))  # (3 P,): by corner
        across = np.full(3 * len(surface), -1)
        across[inner] = inner[:, ::-1]
        self.across: Ints = across.reshape(-1, 3).T.copy()  # (3, P): the side beyond each, or -1

        # In the faces' own maps, most sides of patches are straight. Those are used to find spots.
        self._corners = self._own_corners(diagonals).T.copy()
        curved = np.flatnonzero(self.kinds > Kind.PLANE)
        centres = np.full((2, len(curved)), 1 / 3)
        speeds = _by_map(self._own_places(curved, centres), atlas.space.frames(curved, centres))
        whole = (self.kinds[curved] == Kind.CONE) | atlas.poles[atlas.faces[curved]].any(axis=1)
        self._evening = Evening(
            self.regions[curved], self._corners.T[curved], norm(speeds[1:].swapaxes(0, 1)), whole
        )
        by_area = np.argsort(-turn(*(self._corners[1:] - self._corners[0])), kind="stable")
        self.largest: Ints = by_area[first_of_each(self.regions[by_area], self.count)]  # patches

    def largest_of(self, values: Floats) -> Floats:
        """From patches to regions."""
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.regions, values)
        return largest

    def starts(self, sides: Ints) -> Points:
        """The places where sides start. Those at one point are equal to the bit."""
        places: Points = self._evened(sides // 3, self._corners[sides % 3, sides // 3][None])[0]
        return places

    def places(self, patches: Ints, parameters: Floats) -> Points:
        """(3, n): the places of spots, and their two derivatives."""
        return self._evened(patches, self._own_places(patches, parameters))

    def frames(self, patches: Ints, parameters: Floats) -> tuple[Points, Floats]:
        """The places of spots, and (3, 3, n) their points with the derivatives by x and by y."""
        places = self.places(patches, parameters)
        return places[0], _by_map(places, self.atlas.space.frames(patches, parameters))

    def within(self, patches: Ints, places: Points) -> Floats:
        """(2, n): the parameters of places, if the patches are straight in their own maps."""
        start, first, second = self._corners.take(patches, axis=1)
        first, second, rest = first - start, second - start, places - start
        areas = turn(first, second)
        return np.stack([turn(rest, second), turn(first, rest)]) / np.where(areas == 0, 1, areas)

    def under(self, patches: Ints, places: Points) -> tuple[Ints, Floats]:
        """About the spots under places, from patches near them. Exact for unmapped patches."""

        def look(rows: Ints) -> tuple[Points, Ints]:
            return self._corners.take(rows, axis=1), self.across.take(rows, axis=1) // 3

        places = self._uneven(patches, places)
        patches = walk(look, patches, places)
        return patches, _clipped(self.within(patches, places))

    def sought(self, patches: Ints, places: Points) -> tuple[Ints, Floats]:
        """The same, exactly, and also where a walk loses its way round a bend of the border."""
        patches, at = self.under(patches, places)
        places = self._uneven(patches, places)
        for _ in range(_UNBENDING_STEPS):
            miss = self.within(patches, places) - self.within(
                patches, self._own_places(patches, at)[0]
            )
            at = _clipped(at + miss)
        lost = np.flatnonzero((np.abs(miss).max(axis=0) > _FOUND) & ~self.unmapped[patches])
        found, there, _ = self.atlas.locate(self.atlas.faces[patches[lost]], places[lost])
        own = self.regions[found] == self.regions[patches[lost]]
        patches[lost[own]], at[:, lost[own]] = found[own], there[:, own]
        return patches, at

    def _uneven(self, patches: Ints, places: Points) -> Points:
        places, curved = places.copy(), self.kinds[patches] > Kind.PLANE
        places[curved] = self._evening.uneven(self.regions[patches[curved]], places[curved])
        return places

    def _evened(self, patches: Ints, frames: Points) -> Points:
        if (curved := self.kinds[patches] > Kind.PLANE).any():
            frames[:, curved] = self._evening.evened(
                self.regions[patches[curved]], frames[:, curved]
            )
        return frames

    def _own_places(self, patches: Ints, parameters: Floats) -> Points:
        start, first, second = self._corners.take(patches, axis=1)
        first, second = first - start, second - start
        found = np.stack([start + parameters[0] * first + parameters[1] * second, first, second])
        if (mapped := ~self.unmapped[patches]).any():
            found[:, mapped] = self.atlas.frames(patches[mapped], parameters[:, mapped])
        return found

    def _own_corners(self, diagonals: Ints) -> Points:
        atlas, corners = self.atlas, _flattened(self.surface)
        first, second = diagonals.T
        a, b, c = (corners[first // 3, (first + step) % 3] for step in range(3))
        for step, place in enumerate((b, a, a + b - c)):
            corners[second // 3, (second + step) % 3] = place
        flat = np.flatnonzero(self.kinds == Kind.PLANE)
        for batch in self.surface.select(flat):
            points = batch.points[:, corner_points(batch.degree)].reshape(-1, 3).T
            places = atlas.in_planes(atlas.faces[flat[batch.index]].repeat(3), points)
            corners[flat[batch.index]] = places.reshape(-1, 3)
        curved, nets = atlas.nets
        mapped = ~self.unmapped[curved]
        corners[curved[mapped]] = corners_of(nets[mapped]) @ (1, 1j)
        return corners


def _by_map(places: Points, frames: Floats) -> Floats:
    """From derivatives by the parameters to those by the map's x and y."""
    (_, first, second), (points, du, dv) = places, frames
    areas = turn(first, second)
    areas = np.where(areas == 0, 1, areas)
    by_x, by_y = du * second.imag - dv * first.imag, dv * first.real - du * second.real
    return np.stack([points, by_x / areas, by_y / areas])


def _clipped(parameters: Floats) -> Floats:
    inside = np.maximum(parameters, 0)
    return inside / np.maximum(inside.sum(axis=0), 1)


def _flattened(surface: Surface) -> Points:
    """(P, 3): the corners of flat triangles with about the sides' lengths."""
    lengths = norm(np.diff(side_points(surface.batches, np.linspace(0, 1, 3)))).sum(axis=1)
    lengths = lengths.reshape(-1, 3).T
    lengths += _THINNEST * lengths.max(axis=0) + TINY
    angles = angles_of(lengths)[0].clip(_THINNEST, np.pi - _THINNEST)
    return np.column_stack([0 * angles, lengths[0], lengths[2] * np.exp(1j * angles)])


def _borders(atlas: Atlas, unmapped: Bools, diagonals: Ints) -> Bools:
    surface, topology = atlas.surface, atlas.surface.topology
    sides = atlas.borders | unmapped[:, None]
    if surface.creases is not None:
        sides |= surface.creases
    edges = np.zeros(topology.edge_count, bool)
    edges[topology.edges[sides]] = True
    edges[topology.edges.ravel()[diagonals]] = False
    edges[topology.join_edges] |= np.not_equal(*surface.groups[topology.joins // 3].T)
    return edges[topology.edges]
