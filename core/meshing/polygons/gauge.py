"""How far polygons and their triangles are from what the goal allows."""

from functools import cached_property

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, Steps, chunks, cross, dot, norm, unit
from ...patchwork.atlas import Atlas, Points
from ..adaptive.deviation import cubics
from ..density import AIM
from .cells import Cells
from .goal import STEEPEST, Goal
from .lines import Lines
from .nodes import Nodes

_SQUASH = 0.2  # of a ruled face's height, so that a triangulation takes rulings for short
_UNSEEN = 2e-7  # of the model's size: a height that single precision cannot show
_AT_CORNERS = 0.8  # of the angle: a cell that turns by it both ways tilts by 0.71 at its corners
_THINNEST = 6e-3  # a triangle's height over its length, that flattening cannot mirror
_NO_AREA = 1e-9  # a triangle's height over its length


class Gauge:
    def __init__(self, atlas: Atlas, goal: Goal, lines: Lines | None, nodes: Nodes) -> None:
        self.nodes, self._atlas, self._goal, self._lines = nodes, atlas, goal, lines
        self._pointed = np.zeros(len(nodes), bool)
        # Equal for nodes at one vertex.
        own = np.where(nodes.trims < 0, -1 - np.arange(len(nodes)), nodes.marks[0])
        self.vertices: Floats = np.where(nodes.vertices < 0, own, -0.5 - nodes.vertices)

    @cached_property
    def paces(self) -> Points:
        """The places of nodes on curved faces, in steps."""
        assert self._lines is not None
        faces, places = self.nodes.faces, self.nodes.places
        x, y = self._lines.needs.steps(np.array([places.real, places.imag + 2]) + 4 * faces)
        return x + 1j * y * np.where(self._lines.tracks.ruled[faces], _SQUASH, 1)

    def point_tips(self, cells: Cells) -> None:
        """A cone's tip has no normal. In each polygon it gets that of the corners beside it."""
        nodes = self.nodes
        before: Ints = np.flatnonzero(nodes.tips[cells.nodes[cells.following]])
        if len(before) and self._lines is not None:
            tips, after = cells.following[before], cells.following[cells.following[before]]
            tips, before, after = (cells.nodes[corners] for corners in (tips, before, after))
            means = unit(nodes.normals[:, before] + nodes.normals[:, after])
            apart = dot(means, nodes.normals[:, tips]) < np.cos(self._goal.angle)
            apart |= self._lines.tracks.ruled[nodes.faces[tips]]
            nodes.normals[:, tips[apart]], self._pointed[tips[apart]] = means[:, apart], True

    @property
    def pointed(self) -> Bools:
        return self._pointed

    def is_flat(self, cells: Cells, normals: Floats) -> Bools:
        """A file's gaps can hold the corners of a plane's polygon off that plane."""
        nodes, first = self.nodes, cells.nodes[cells.starts]
        if not len(first):
            return np.zeros(0, bool)
        heights = dot(nodes.points[:, cells.nodes], nodes.normals[:, cells.nodes])
        low, high = (f.reduceat(heights, cells.starts) for f in (np.minimum, np.maximum))
        level = dot(normals, nodes.normals[:, first]) > np.cos(self._goal.angle / 2)
        faces, gaps = self._atlas.surface.faces, np.zeros(len(self._atlas.kinds))
        if faces is not None and (high - low).max() > self._goal.deflection:
            np.maximum.at(gaps, self._atlas.faces, faces.errors)
        return level & (high - low < self._goal.deflection + 2 * gaps[nodes.faces[first]])

    def flaws(self, triangles: Ints, chance: Bools | None = None) -> Steps[Floats]:
        """(n,): above 1 for triangles (n, 3) that stray or tilt too far.

        Those that a program makes only by chance must not be hairs either. Where `chance` is true,
        they may lie in a line: `steering` sees to that.
        """
        flaws = np.empty(len(triangles))
        for part in chunks(len(triangles), 24):
            heights, tilts, widths = self.measure(triangles[part])
            flaws[part] = np.maximum(heights, tilts)
            if chance is not None:
                corners = self.nodes.points[:, triangles[part].T]
                thin = widths < _THINNEST * norm(corners - corners[:, [1, 2, 0]]).max(axis=0)
                seen = (widths > _UNSEEN * self._atlas.surface.size) | ~chance[part]
                flaws[part] = np.maximum(flaws[part], 2.0 * thin) * seen
            yield 0.0
        return flaws

    def is_gross(self, triangles: Ints) -> Bools:
        """It tilts by more than a triangle may, however slight."""
        a, b, c = self.nodes.points[:, triangles.T].swapaxes(0, 1)
        cosines = dot(self.nodes.normals[:, triangles.T], unit(cross(b - a, c - a))[:, None])
        return np.asarray(cosines.min(axis=0) < np.cos(STEEPEST))

    def measure(self, triangles: Ints) -> tuple[Floats, Floats, Floats]:
        """Heights and tilts, as shares of what is allowed, and widths."""
        assert self._lines is not None
        goal, own = self._goal, triangles.T[[0, 1, 2, 0]]
        points, normals = self.nodes.points.take(own, axis=1), self.nodes.normals.take(own, axis=1)
        chords = points[:, 1:] - points[:, :3]
        heights = cubics(chords, normals, self._pointed[own], 0.98 * goal.deflection)[2]
        # Along a long ruling, the least noise in a normal would pass for a bend.
        x = np.where(self.nodes.tips[own], np.nan, self.paces.real[own])
        across = AIM * (np.fmax.reduce(x) - np.fmin.reduce(x)) ** 2 / 1.15
        ruled = self._lines.tracks.ruled[self.nodes.faces[own[0]]]
        heights = np.where(ruled, np.fmin(heights, across), heights)

        facing, longest = (
            cross(chords[:, 0], chords[:, 1]),
            np.sqrt(dot(chords, chords).max(axis=0)),
        )
        areas = norm(facing)
        facing *= (areas > _NO_AREA * longest**2) / (areas + TINY)
        # Two triangles are within the angle if each is within half of it at their common side.
        cosines = (
            dot(normals[:, :3], facing[:, None]),
            dot(unit(normals[:, :3] + normals[:, 1:]), facing[:, None]),
        )
        corners, sides = np.arccos(np.clip(np.min(cosines, axis=1), -1, 1))
        steep = np.maximum(
            corners / STEEPEST, np.maximum(2 * sides, corners / _AT_CORNERS) / goal.angle
        )
        tilts = np.where(heights * goal.deflection <= goal.slight, corners / STEEPEST, steep)
        return heights, tilts, areas / (longest + TINY)
