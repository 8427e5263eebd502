"""A mesh in the making: nodes on patches, and triangles between nodes of one patch."""

import numpy as np

from ...arrays import Floats, Ints
from ...patchwork.scattered import Scattered
from ...patchwork.surface import Surface
from ..density import Density
from ..layout import BITS, SIDE_OF_BITS
from .bending import Bending
from .edge_cuts import Outline


class Draft:
    def __init__(
        self, surface: Surface, bending: Bending, density: Density, outline: Outline
    ) -> None:
        self.topology, self.bending, self.density = surface.topology, bending, density
        self.surface, self.needles = Scattered(surface), outline.needles
        # (P,): bit s is set if the chords of side s have been held to its curve
        self.held: Ints = ~outline.loose[self.topology.edges] @ BITS
        self.patches: Ints = np.zeros(0, np.intp)  # (n,)
        self.vertices: Ints = np.zeros(0, np.intp)  # (n,): equal for nodes at one place
        self.sides: Ints = np.zeros(0, np.uint8)  # (n,): bit s is set on its patch's side s
        self.parameters: Floats = np.zeros((2, 0))
        self.places: Floats = np.zeros((6, 0))  # the point, then the normal
        self.exact_normals: Floats = np.zeros((3, 0))  # they differ on flat patches
        self.tips = np.zeros(0, bool)  # (n,): at a pole, where the normal says little
        self.triangles: Ints = np.zeros((3, 0), np.intp)  # nodes
        self.vertex_count = self.topology.vertex_count

    def new_vertices(self, count: int) -> Ints:
        self.vertex_count += count
        return np.arange(self.vertex_count - count, self.vertex_count)

    def add_nodes(self, patches: Ints, parameters: Floats, vertices: Ints, sides: Ints) -> Ints:
        on_side = SIDE_OF_BITS[sides] if sides.all() else None
        points, normals = self.surface.points_and_normals(
            patches, parameters, on_side, self.bending.areas
        )
        self.exact_normals = np.concatenate([self.exact_normals, normals], axis=1)
        # A flat patch faces one way, even where its parameters fold.
        flat = np.flatnonzero(self.bending.flat[patches])
        normals[:, flat] = self.bending.planes.take(patches[flat], axis=1)
        tips = np.append(self.topology.poles, False).take(vertices, mode="clip")
        tips[flat] = False
        self.patches = np.concatenate([self.patches, patches])
        self.vertices = np.concatenate([self.vertices, vertices])
        self.sides = np.concatenate([self.sides, sides.astype(np.uint8)])
        self.parameters = np.concatenate([self.parameters, parameters], axis=1)
        self.places = np.concatenate([self.places, np.concatenate([points, normals])], axis=1)
        self.tips = np.concatenate([self.tips, tips])
        return np.arange(len(self.patches) - len(patches), len(self.patches))

    def domain_areas(self, triangles: Ints) -> Floats:
        """(F,): each triangle's share of its patch's domain; negative if it is turned there."""
        x, y = self.parameters.take(triangles, axis=1)
        return (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
