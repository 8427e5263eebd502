"""Whole CAD faces, seen through their maps. A *place* in a map is the complex number x + i y.

    atlas = Atlas(surface)
    loops = atlas.loops                                    # each face's border, side by side
    places = atlas.places(*on_sides(loops.sides, t))       # border -> map
    patches, parameters, misses = atlas.locate(faces, places)    # map -> patch
    points = atlas.space.frames(patches, parameters)[0]    # patch -> space

Faces are numbered as `FaceMaps.owners` has them. Seen from its front, every map is unmirrored, so
a face lies to the left of its border. A plane's map has true lengths; for the others see `maps`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import CORNERS, corner_points, side_rows
from .batch import Batch
from .locating import FOUND, Locator, Points
from .maps import MAP_DEGREE, FaceMaps, Kind, corners_of, no_maps, widths
from .scattered import Scattered
from .surface import Surface
from .topology import components, next_side, sum_by

__all__ = ["Atlas", "Loops", "Points", "on_sides"]

_TORN = 1e-6  # of a map; its numbers are kept to 1e-9


@dataclass(frozen=True, eq=False)
class Loops:
    """The B sides on the borders of mapped faces. A seam has both of its sides here."""

    sides: Ints  # 3 * patch + s, rising
    faces: Ints
    following: Ints  # the row of the next side round the face
    loops: Ints  # one label for the sides of a loop
    corners: Bools  # the side starts a CAD edge; other vertices are only the patches' own


class Atlas:
    def __init__(self, surface: Surface, *, in_planes: bool = True) -> None:
        """It is quicker to make, if `locate` need not search `in_planes`."""
        self._lowest = Kind.PLANE if in_planes else Kind.CONE
        maps: FaceMaps = (surface.faces and surface.faces.maps) or no_maps(len(surface))
        self.surface, self.maps = surface, maps
        self.faces: Ints = maps.owners  # (P,)
        self.poles, self.lengths = maps.poles, maps.lengths
        topology = surface.topology
        # (P, 3): the side is on its face's border
        self.borders: Bools = (maps.edges >= 0) | (topology.valence != 2)[topology.edges]
        first, second = topology.joins.T
        apart = self.borders.ravel()[topology.joins].any(axis=1) | ~topology.opposed
        apart |= self.faces[first // 3] != self.faces[second // 3]
        self.borders.ravel()[topology.joins[apart]] = True
        self._inner = topology.joins[~apart]
        # Patches that were fitted each for itself make no face.
        loose = self.faces[(self.borders & (maps.edges < 0)).any(axis=1)]
        self.kinds: Ints = maps.kinds.copy()
        self.kinds[loose] = Kind.UNMAPPED
        # Nor do those that are torn apart in their map, as in a file that was edited.
        corners, (first, second) = corners_of(maps.nets).reshape(-1, 2), self._inner.T
        gaps = np.abs(corners[first] - corners[next_side(second)])
        self.kinds[self.faces[first[np.maximum(*gaps.T) > _TORN] // 3]] = Kind.UNMAPPED

    @cached_property
    def space(self) -> Scattered:
        return Scattered(self.surface)

    def on_curved(
        self, patches: Ints, parameters: Floats, sides: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Points and normals (3, n) as `space` gives them, but of curved faces alone."""
        rows, space, areas = self._curved
        return space.points_and_normals(rows[patches], parameters, sides, areas)

    @cached_property
    def _curved(self) -> tuple[Ints, Scattered, Floats]:
        """Each patch's row among those of curved faces, those, and about their area elements."""
        chosen = self.kinds[self.faces] > Kind.PLANE
        batches = tuple(self.surface.select(np.flatnonzero(chosen)))
        areas = np.empty(np.count_nonzero(chosen))
        for batch in batches:
            a, b, c = batch.points[:, corner_points(batch.degree)].transpose(1, 2, 0)
            areas[batch.index] = norm(cross(b - a, c - a))
        part = Surface(batches, self.faces[chosen], (), self.surface.uvs[chosen])
        return np.cumsum(chosen) - 1, Scattered(part), areas

    @cached_property
    def fans(self) -> Ints:
        """(3 P,): one label for the corners that are one point of a map."""
        return self.surface.topology.fans(self._inner, np.ones(len(self._inner), bool))

    @cached_property
    def loops(self) -> Loops:
        mapped = self.kinds[self.faces] != Kind.UNMAPPED
        sides = np.flatnonzero(self.borders & mapped[:, None])
        topology, fans = self.surface.topology, self.fans
        if topology.collapsed.any():  # which is a side of the map like any other
            whole = replace(topology, collapsed=np.zeros_like(topology.collapsed))
            fans = whole.fans(self._inner, np.ones(len(self._inner), bool))
        leaving = np.empty(len(fans), np.intp)
        leaving[fans[sides]] = rows = np.arange(len(sides))
        following, edges = leaving[fans[next_side(sides)]], self.maps.edges.ravel()[sides]
        own = topology.edges.ravel()[sides]
        corners = np.zeros(len(sides), bool)
        corners[following] = (edges != edges[following]) | (own == own[following])
        labels = components(len(sides), rows, following)
        return Loops(sides, self.faces[sides // 3], following, labels, corners)

    @cached_property
    def planes(self) -> Floats:
        """(4, 3, M): each plane's origin, its x and y, and its normal."""
        count = len(self.kinds)
        areas, origins = np.zeros((3, count)), np.zeros((3, count))
        for batch in self.surface.batches:
            flat = batch.take(self.kinds[self.faces[batch.index]] == Kind.PLANE)
            rim = flat.points[:, side_rows(flat.degree)[:, :-1].ravel()].T
            own = cross(rim[:, 1:-1] - rim[:, :1], rim[:, 2:] - rim[:, :1]).sum(axis=1)
            areas += sum_by(self.faces[flat.index], own, count)
            origins[:, self.faces[flat.index]] = rim[:, 0]
        normals = unit(areas)
        # The axis that is most nearly in the plane; the first of equals, whatever the rounding.
        axes = np.eye(3)[:, (np.abs(normals) + 1e-6 * np.arange(3)[:, None]).argmin(axis=0)]
        x = unit(axes - dot(axes, normals) * normals)
        return np.stack([origins, x, cross(normals, x), normals])

    def in_planes(self, faces: Ints, points: Floats) -> Points:
        """The places of points (3, n) on plane faces."""
        origin, x, y = self.planes[:3].take(faces, axis=2)
        return dot(points - origin, x) + 1j * dot(points - origin, y)

    def frames(self, patches: Ints, parameters: Floats) -> Points:
        """(3, n): the places at parameters (2, n), and their two derivatives."""
        faces, found = self.faces[patches], np.zeros((3, len(patches)), complex)
        if (flat := self.kinds[faces] == Kind.PLANE).any():
            origin, x, y = self.planes[:3].take(faces[flat], axis=2)
            frames = self.space.frames(patches[flat], parameters[:, flat])
            frames[0] -= origin
            found[:, flat] = (frames * x).sum(axis=1) + 1j * (frames * y).sum(axis=1)
        if (curved := self.kinds[faces] > Kind.PLANE).any():
            rows, flats = self._flats
            frames = flats.frames(rows[patches[curved]], parameters[:, curved])
            found[:, curved] = frames[:, 0] + 1j * frames[:, 1]
        return found

    def places(self, patches: Ints, parameters: Floats) -> Points:
        """(n,), at parameters (2, n)."""
        places: Points = self.frames(patches, parameters)[0]
        return places

    def unpinched(self, faces: Ints, places: Points) -> Points:
        """From the maps to the boxes, where parameter lines are straight. A pole has no x."""
        width = widths(self.poles[faces], places.imag)
        return places.real / np.maximum(width, FOUND) + 1j * places.imag

    def pinched(self, faces: Ints, boxed: Points) -> Points:
        """The way back."""
        return boxed.real * widths(self.poles[faces], boxed.imag) + 1j * boxed.imag

    def locate(self, faces: Ints, places: Points) -> tuple[Ints, Floats, Floats]:
        """The patch and the parameters (2, n) under each place.

        Last, how far the place is from those, as a share of its map: under 1e-7 if it is on the
        face. One that is not gets a point of the border near it.
        """
        if not len(faces):
            return faces, np.zeros((2, 0)), np.zeros(0)
        return self._locator.locate(self.frames, faces, places)

    @cached_property
    def nets(self) -> tuple[Ints, Floats]:
        """The patches of curved faces, and their nets in the unmirrored maps."""
        curved = np.flatnonzero(self.kinds[self.faces] > Kind.PLANE)
        nets, faces = self.maps.nets[curved], self.faces[curved]
        x, y = nets[:, side_rows(MAP_DEGREE)[:, :-1].ravel()].T
        areas = (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0)
        nets[np.bincount(faces, areas)[faces] < 0, :, 0] *= -1
        return curved, nets

    @cached_property
    def _flats(self) -> tuple[Ints, Scattered]:
        """The curved faces' patches as they lie in their maps, and each patch's row there."""
        curved, nets = self.nets
        rows = np.zeros(len(self.faces), np.intp)
        rows[curved] = own = np.arange(len(curved))
        batch = Batch(own, np.concatenate([nets, np.zeros_like(nets[..., :1])], axis=2))
        return rows, Scattered(Surface((batch,), 0 * own, ("",), nets[:, :3]))

    @cached_property
    def _locator(self) -> Locator:
        across = np.full(self.borders.size, -1)
        across[self._inner] = self._inner[:, ::-1]
        patches = np.flatnonzero(self.kinds[self.faces] >= self._lowest)
        return Locator(self.frames, self.faces, patches, across.reshape(-1, 3))


def on_sides(sides: Ints, fractions: Floats) -> tuple[Ints, Floats]:
    """The patches and the parameters (2, n) at these fractions along sides."""
    start, end = CORNERS[sides % 3].T, CORNERS[(sides + 1) % 3].T
    return sides // 3, start + fractions * (end - start)
