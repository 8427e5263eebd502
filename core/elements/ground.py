"""The surface that elements are laid on, as *regions*: patches that share one flat map.

A region is a CAD face, or what its creases leave of one. A patch without a map is a region of its
own, whose map is its parameters. A *spot* is a patch with parameters (2, n) in it, and a *place* is
a complex number in a map.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm
from ..bezier.basis import barycentric, corner_points, lattice
from ..patchwork.atlas import Atlas, on_sides
from ..patchwork.batch import side_points
from ..patchwork.maps import Kind, corners_of
from ..patchwork.surface import Surface
from ..patchwork.topology import components, first_of_each
from ..planar.polygons import Points, turn
from .angles import angles_of
from .walking import walk

_FLAT = 0.02  # of what an element may err: a face so near its plane needs no samples
_BESIDE, _BEYOND = 1e-3, 0.25  # how far a patch is continued, in its shares: inside, at a border
_THINNEST = 1e-3  # radians, in the map of an unmapped patch: well clear of rounding
_UNBENDING_STEPS = 3  # each leaves about a fifth of the miss
_MOST_STEPS = 24  # of Newton's method, a step into the next patch counted


@dataclass(frozen=True, eq=False)
class Feet:
    """The points of the surface that are nearest to some others."""

    patches: Ints
    parameters: Floats  # (2, n)
    points: Floats  # (3, n)
    misses: Floats  # (n,): how far they lie outside their regions


class Ground:
    def __init__(self, atlas: Atlas, kept: Bools, allowed: Floats, diagonals: Ints) -> None:
        """`kept` (P,) patches go without their maps, and elements may err by `allowed` (P,).

        The `diagonals` (D, 2) are joins of unmapped patches that continue each other.
        """
        self.atlas, self.surface = atlas, atlas.surface
        surface, topology = atlas.surface, atlas.surface.topology
        self.unmapped: Bools = kept | (atlas.kinds[atlas.faces] == Kind.UNMAPPED)  # (P,)
        self.borders: Bools = _borders(atlas, self.unmapped, diagonals)  # (P, 3)
        inner = topology.joins[~self.borders.ravel()[topology.joins[:, 0]]]
        self.regions: Ints = components(len(surface), *(inner // 3).T)  # (P,)
        self.count = int(self.regions.max()) + 1
        self.fans: Ints = topology.fans(inner, np.ones(len(inner), bool))  # (3 P,)
        self._across = np.full(3 * len(surface), -1)
        self._across[inner] = inner[:, ::-1]

        self._own = _flattened(surface)
        first, second = diagonals.T
        a, b, c = (self._own[first // 3, (first + step) % 3] for step in range(3))
        for step, place in enumerate((b, a, a + b - c)):
            self._own[second // 3, (second + step) % 3] = place
        self._scales = np.ones((2, len(surface)))
        self._scales = self._even_scales()
        self.corners: Points = self._corners()  # (P, 3)
        self._walked = self.corners.T.copy(), self._across.reshape(-1, 3).T.copy() // 3
        sides = self.corners[:, 1:] - self.corners[:, :1]
        by_area = np.argsort(-turn(*sides.T), kind="stable")
        self.largest: Ints = by_area[first_of_each(self.regions[by_area], self.count)]  # patches

        self._bulges, heights = self._departures()
        self.allowed: Floats = -self.largest_of(-allowed)  # by region, as the next two
        self.heights: Floats = self.largest_of(heights)  # from its plane
        self.is_flat: Bools = self.heights <= _FLAT * self.allowed

    def largest_of(self, values: Floats) -> Floats:
        """From patches to regions."""
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.regions, values)
        return largest

    def places(self, patches: Ints, parameters: Floats) -> Points:
        """(3, n): the places of spots, and their two derivatives."""
        found, own = np.empty((3, len(patches)), complex), self.unmapped[patches]
        if not own.all():
            frames = self.atlas.frames(patches[~own], parameters[:, ~own])
            x, y = self._scales[:, patches[~own]]
            found[:, ~own] = x * frames.real + 1j * y * frames.imag
        start, first, second = self._own[patches[own]].T
        first, second = first - start, second - start
        found[:, own] = (
            start + parameters[0, own] * first + parameters[1, own] * second,
            first,
            second,
        )
        return found

    def frames(self, patches: Ints, parameters: Floats) -> tuple[Points, Floats]:
        """The places of spots, and (3, 3, n) their points with the derivatives by x and by y."""
        places, first, second = self.places(patches, parameters)
        points, du, dv = self.atlas.space.frames(patches, parameters)
        areas = turn(first, second)
        areas = np.where(areas == 0, 1, areas)
        by_x, by_y = du * second.imag - dv * first.imag, dv * first.real - du * second.real
        return places, np.stack([points, by_x / areas, by_y / areas])

    def within(self, patches: Ints, places: Points) -> Floats:
        """(2, n): the parameters of places, if the patches were straight in their maps."""
        start, first, second = self.corners[patches].T
        first, second, rest = first - start, second - start, places - start
        areas = turn(first, second)
        return np.stack([turn(rest, second), turn(first, rest)]) / np.where(areas == 0, 1, areas)

    def under(self, patches: Ints, places: Points) -> tuple[Ints, Floats]:
        """About the spots under places, from patches near them. Exact for unmapped patches."""
        corners, neighbours = self._walked
        patches = walk(lambda at: (corners.take(at, 1), neighbours.take(at, 1)), patches, places)
        return patches, _clipped(self.within(patches, places))

    def just_under(self, patches: Ints, places: Points) -> tuple[Ints, Floats]:
        """The same, also where a patch is bent in its map."""
        patches, at = self.under(patches, places)
        for _ in range(_UNBENDING_STEPS):
            here = self.places(patches, at)[0]
            at = _clipped(at + self.within(patches, places) - self.within(patches, here))
        return patches, at

    def feet(self, patches: Ints, guesses: Points, targets: Floats, precision: Floats) -> Feet:
        """Of targets (3, n), from patches and places near them. Points are right to `precision`."""
        feet = Feet(*self.under(patches, guesses), np.empty_like(targets), np.empty(len(patches)))
        rows = np.arange(len(patches))
        for _ in range(_MOST_STEPS):
            left = [
                self._step(feet, rows[part], targets, precision) for part in chunks(len(rows), 8)
            ]
            if not len(rows := np.concatenate([rows[:0], *left])):
                break
        return feet

    def _step(self, feet: Feet, rows: Ints, targets: Floats, precision: Floats) -> Ints:
        """One of Gauss and Newton, which ends at the side of a patch. Gives who needs another."""
        patches, at = feet.patches[rows], feet.parameters.take(rows, axis=1)
        here, du, dv = self.atlas.space.frames(patches, at)
        move = in_frame(du, dv, targets.take(rows, axis=1) - here)
        step = du * move[0] + dv * move[1]
        feet.points[:, rows], feet.misses[rows] = here + step, norm(step)
        going = 8 * self._bulges[patches] * dot(move, move) > precision[rows]
        new = at + move
        feet.misses[rows[~going]] = 0
        shares = np.stack([new[1], 1 - new[0] - new[1], new[0]])  # none left at sides 0, 1 and 2
        out = np.flatnonzero(shares.min(axis=0) < -_BESIDE)
        if len(out):
            at, move, ends = at[:, out], move[:, out], shares[:, out]
            across = self._across.reshape(-1, 3)[patches[out]].T
            limits = np.where(across < 0, -_BEYOND, 0)
            starts = np.maximum(np.stack([at[1], 1 - at[0] - at[1], at[0]]), limits)
            leaves = ends < limits - _BESIDE
            times = np.where(leaves, (starts - limits) / np.maximum(starts - ends, TINY), 1)
            side, column = times.argmin(axis=0), np.arange(len(out))
            time, onward = times[side, column], across[side, column]
            at = at + time * move
            hops = (time < 1) & (onward >= 0)
            along = barycentric(at.T).T[(side + 1) % 3, column].clip(0, 1)
            feet.patches[rows[out[hops]]], at[:, hops] = on_sides(onward[hops], 1 - along[hops])
            new[:, out] = at
            going[out] = np.where(time < 1, hops | (time > 0), going[out])
            widths = norm(cross(du[:, out], dv[:, out])) / (norm(du[:, out] - dv[:, out]) + TINY)
            feet.misses[rows[out]] = -ends.min(axis=0) * np.minimum(
                widths, np.minimum(norm(du[:, out]), norm(dv[:, out]))
            )
        feet.parameters[:, rows] = new
        return rows[going]

    def _even_scales(self) -> Floats:
        """(2, P): factors for a curved face's x and y that give them about their true lengths."""
        atlas, scales = self.atlas, np.ones((2, len(self.surface)))
        curved = np.flatnonzero((atlas.kinds[atlas.faces] > Kind.PLANE) & ~self.unmapped)
        centres = np.full((2, len(curved)), 1 / 3)
        weights = np.abs(turn(*self.places(curved, centres)[1:])) + TINY
        regions = self.regions[curved]
        for scale, lengths in zip(
            scales, map(norm, self.frames(curved, centres)[1][1:]), strict=True
        ):
            sums, totals = (
                np.bincount(regions, each)[regions] for each in (weights * lengths, weights)
            )
            scale[curved] = sums / totals + TINY
        return scales

    def _corners(self) -> Points:
        """Taken from the nets, so that corners at one point are equal to the bit."""
        atlas, corners = self.atlas, self._own.copy()
        flat = np.flatnonzero(atlas.kinds[atlas.faces] == Kind.PLANE)
        for batch in self.surface.select(flat):
            points = batch.points[:, corner_points(batch.degree)].reshape(-1, 3).T
            places = atlas.in_planes(atlas.faces[flat[batch.index]].repeat(3), points)
            corners[flat[batch.index]] = places.reshape(-1, 3)
        curved, nets = atlas.nets
        x, y = corners_of(nets).T * self._scales[:, None, curved]
        corners[curved] = (x + 1j * y).T
        return np.where(self.unmapped[:, None], self._own, corners)

    def _departures(self) -> tuple[Floats, Floats]:
        """(P,) twice: of each net from its flat triangle, and from its face's plane if it has one."""
        atlas, (bulges, heights) = self.atlas, np.empty((2, len(self.surface)))
        for batch in self.surface.batches:
            flat = barycentric(lattice(batch.degree)) @ batch.points[:, corner_points(batch.degree)]
            bulges[batch.index] = norm((batch.points - flat).T).max(axis=0)
            origins, _, _, normals = atlas.planes[..., None, atlas.faces[batch.index]]
            heights[batch.index] = np.abs(dot(batch.points.T - origins, normals)).max(axis=0)
        is_plane = (atlas.kinds[atlas.faces] == Kind.PLANE) & ~self.unmapped
        return bulges, np.where(is_plane, heights, np.inf)


def in_frame(first: Floats, second: Floats, vectors: Floats) -> Floats:
    """(2, n): the multiples of two vectors (3, n) whose sum is nearest to a third."""
    e, f, g = dot(first, first), dot(first, second), dot(second, second)
    a, b = dot(vectors, first), dot(vectors, second)
    return np.stack([a * g - b * f, b * e - a * f]) / (np.abs(e * g - f * f) + 1e-15 * e * g + TINY)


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
    surface: Surface = atlas.surface
    topology = surface.topology
    sides = atlas.borders | unmapped[:, None]
    if surface.creases is not None:
        sides |= surface.creases
    edges = np.zeros(topology.edge_count, bool)
    edges[topology.edges[sides]] = True
    edges[topology.edges.ravel()[diagonals]] = False
    edges[topology.join_edges] |= np.not_equal(*surface.groups[topology.joins // 3].T)
    return edges[topology.edges]
