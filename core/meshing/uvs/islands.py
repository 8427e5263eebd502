"""A mesh's triangles in islands, each of which lies flat without mirroring or overlapping itself.

A *point* is a vertex as one island has it.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, by_value, cross, norm
from ...patchwork.atlas import Atlas, Points
from ...patchwork.maps import Kind
from ...patchwork.topology import compact, components, first_of_each, next_side, sum_by
from ...planar.polygons import turn
from ..mesh import Mesh
from .flattening import conformal, doubled_areas, own_shapes, relaxed, unrolled
from .nodes import Unwrapping
from .sides import crossings, twins

_AT_ONCE = 40_000  # triangles in one solve, unless one island has more
_FEW = 0.02  # of an island's area: so little is cut out if it is mirrored, and more halves it
_STRETCH = 0.15  # of lengths, on average: an island with more, as a whole ball has, is halved
_FOR_STRETCH = 2  # times at most, for each cut is a seam
_NO_AREA = 1e-9  # a triangle's height over its length
_LARGEST = 80_000  # triangles of one solve, which cannot pause; a larger island is halved
_MOST_CUTS = 9  # halvings: enough for the turns of a long thread


class Islands:
    def __init__(self, mesh: Mesh, atlas: Atlas, known: Unwrapping, chosen: Bools) -> None:
        """Of the `chosen` faces. Others keep their UVs."""
        self.mesh, self._atlas = mesh, atlas
        self.triangles: Ints = known.wedges[mesh.triangle_nodes]  # points
        self._polygons: Ints = (
            np.arange(len(mesh.triangles)) if known.polygons is None else known.polygons
        )
        # By point.
        self.faces: Ints = atlas.faces[known.patches]
        self.labels, self._rims = self.faces.copy(), known.rims
        self.vertices = np.zeros(len(self.faces), np.intp)
        self.vertices[self.triangles] = mesh.triangles
        self.flat: Points = mesh.node_uvs @ np.array([1, 1j])
        self._chosen, used = chosen, np.zeros(len(self.faces), bool)
        used[self.triangles] = True
        kinds = np.where(used & chosen[self.faces], atlas.kinds[self.faces], Kind.UNMAPPED)
        planes, curved = np.flatnonzero(kinds == Kind.PLANE), np.flatnonzero(kinds > Kind.PLANE)
        self.flat[planes] = atlas.in_planes(
            self.faces[planes], mesh.vertices[self.vertices[planes]].T
        )
        self._places = known.places
        self.flat[curved] = unrolled(atlas, self.faces[curved], self._places[curved])

    def flatten(self) -> Steps[None]:
        """Each island that fails is cut, at last into single polygons, which never do."""
        atlas, faces = self._atlas, self.faces[self.triangles[:, 0]]
        exact = (atlas.kinds == Kind.PLANE) | (atlas.kinds == Kind.CONE)
        low, high, height = atlas.lengths.T
        wound = ~exact | (np.abs(high - low) > 2 * np.pi * height)  # as the flank of a thread is
        rows = np.flatnonzero(self._chosen[faces])
        unsolved, suspects = ~exact[faces[rows]], wound[faces[rows]]
        for cuts in range(_MOST_CUTS + 1):
            halved, loose = yield from self._faults(rows, unsolved, suspects, cuts < _FOR_STRETCH)
            pieces = np.where(loose | (halved & (cuts == _MOST_CUTS)), 2 + self._polygons[rows], -1)
            if halved.any() and cuts < _MOST_CUTS:
                pieces[halved] = self._halves(rows[halved])
            if not len(rows := rows[pieces >= 0]):
                break
            self._detach(rows, pieces[pieces >= 0])
            labels = self.labels[self.triangles[rows, 0]]
            several = np.unique(labels * len(faces) + self._polygons[rows]) // len(faces)
            alone = np.bincount(several)[labels] == 1
            yield from self._solve(rows[alone], anew=True)
            if not len(rows := rows[~alone]):
                break
            unsolved = suspects = np.ones(len(rows), bool)

    def _faults(
        self, rows: Ints, unsolved: Bools, suspects: Bools, by_stretch: bool
    ) -> Steps[tuple[Bools, Bools]]:
        """Lay the `unsolved` triangles flat. Tells whose island is to be halved, and whose polygon
        is to be cut out. Only the `suspects` can overlap."""
        labels = self.labels[self.triangles[rows, 0]]
        count = int(labels.max()) + 1
        halved = np.bincount(labels, unsolved) > _LARGEST
        due = unsolved & ~halved[labels]
        yield from self._solve(rows[due])
        if (loose := self._mirrored(rows)).any():
            areas = norm(_facing(self._corners(rows)))
            halved |= np.bincount(labels, areas * (loose - _FEW)) > 0
            loose = np.isin(self._polygons[rows], self._polygons[rows[loose]])
        if by_stretch and due.any():
            halved |= (
                np.bincount(labels[due], self._stretches(rows[due]) @ (1, -_STRETCH), count) > 0
            )
        if (due := suspects & ~loose & ~halved[labels]).any():
            found = yield from crossings(
                self.triangles, self.borders(rows[due]), self.labels, self.flat
            )
            halved[self.labels[self.triangles.ravel()[found[0]]]] = True
        return halved[labels], loose

    def borders(self, rows: Ints | None = None) -> Ints:
        """The sides, 3 * triangle + corner, that no other of these triangles has."""
        own = self.triangles if rows is None else self.triangles[rows]
        rims = self._rims[own] if rows is None else np.ones(own.shape, bool)
        sides = np.flatnonzero(rims & rims[:, [1, 2, 0]])
        lone = np.ones(len(sides), bool)
        lone[twins(own.ravel()[sides], own.ravel()[next_side(sides)])] = False
        return sides[lone] if rows is None else 3 * rows[sides[lone] // 3] + sides[lone] % 3

    def _corners(self, rows: Ints) -> Floats:
        return self.mesh.vertices[self.mesh.triangles[rows]].T

    def _mirrored(self, rows: Ints) -> Bools:
        a, b, c = self.flat[self.triangles[rows].T]
        mirrored: Bools = ~(turn(b - a, c - a) > 0)
        if mirrored.any():
            corners = self._corners(rows[mirrored])
            longest = norm(corners - corners[:, [1, 2, 0]]).max(axis=0)
            mirrored[mirrored] = norm(_facing(corners)) > _NO_AREA * longest**2
        return mirrored

    def _stretches(self, rows: Ints) -> Floats:
        """(n, 2): each triangle's area times its largest change of length, and its area."""
        shapes, flat = own_shapes(self._corners(rows)), self.flat[self.triangles[rows].T]
        areas = doubled_areas(shapes)
        turning, shearing = (np.abs((s * flat).sum(axis=0)) / 2 for s in (shapes.conj(), shapes))
        return np.column_stack([np.abs(turning - areas) + shearing, areas])

    def _solve(self, rows: Ints, anew: bool = False) -> Steps[None]:
        if not len(rows):
            return
        first = self.triangles[rows, 0]
        blind = anew | (self._atlas.kinds[self.faces[first]] == Kind.UNMAPPED)
        sizes = np.bincount(self.labels[first])
        batches = 2 * ((np.cumsum(sizes) - sizes) // _AT_ONCE)[self.labels[first]] + blind
        for batch, own in by_value(batches):
            used = np.zeros(len(self.flat), bool)
            used[self.triangles[rows[own]]] = True
            points, triangles = (
                np.flatnonzero(used),
                (np.cumsum(used) - 1)[self.triangles[rows[own]].T],
            )
            shapes, labels = own_shapes(self._corners(rows[own])), self.labels[points]
            start = self.flat[points]
            if batch % 2:
                start = conformal(
                    triangles, shapes, labels, self.mesh.vertices[self.vertices[points]].T
                )
            self.flat[points] = relaxed(triangles, shapes, labels, start)
            yield 0.0

    def _halves(self, rows: Ints) -> Ints:
        """0 or 1 for each triangle: its side of a cut across the longest way of its island."""
        points, atlas = self.triangles[rows], self._atlas
        faces, labels = self.faces[points[:, 0]], compact(self.labels[points[:, 0]])
        boxed, lengths = (
            atlas.unpinched(faces, self._places[points].mean(axis=1)),
            atlas.lengths[faces].T,
        )
        mapped = np.stack(
            [boxed.real * lengths[:2].max(axis=0), boxed.imag * lengths[2], 0 * faces]
        )
        centres = np.where(
            atlas.kinds[faces] > Kind.PLANE, mapped, self._corners(rows).mean(axis=1)
        )
        _, firsts, polygons = np.unique(
            self._polygons[rows], return_index=True, return_inverse=True
        )
        centres = sum_by(polygons, centres, len(firsts)) / np.bincount(polygons)
        labels = labels[firsts]
        sizes = np.bincount(labels)
        centres -= (sum_by(labels, centres, len(sizes)) / sizes)[:, labels]
        axes = sum_by(labels, centres**2, len(sizes)).argmax(axis=0)
        along = centres[axes[labels], np.arange(len(labels))]
        halves = (along > 0).astype(np.intp)
        # Polygons that all have one centre must part too.
        halves[first_of_each(labels, len(sizes))[np.bincount(labels, halves) % sizes == 0]] ^= 1
        return halves[polygons]

    def _detach(self, rows: Ints, pieces: Ints) -> None:
        """The connected parts of these pieces of islands become islands."""
        old = self.triangles[rows].ravel()
        pairs = twins(old, old[next_side(np.arange(len(old)))]) // 3
        labels = components(len(rows), *pairs[:, pieces[pairs[0]] == pieces[pairs[1]]])
        keys, new = np.unique(np.repeat(labels, 3) * len(self.flat) + old, return_inverse=True)
        labels, old = np.divmod(keys, len(self.flat))
        self.triangles[rows] = len(self.flat) + new.reshape(-1, 3)
        self.labels = np.concatenate([self.labels, self.labels.max() + 1 + labels])
        self._rims = np.concatenate([self._rims, np.ones(len(old), bool)])
        self._rims[old] = True
        self.faces, self.vertices, self.flat, self._places = (
            np.concatenate([a, a[old]])
            for a in (self.faces, self.vertices, self.flat, self._places)
        )


def _facing(corners: Floats) -> Floats:
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
