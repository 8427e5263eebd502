"""Distances between patches and Open CASCADE's faces, both ways. The package only evaluates."""

from typing import Any

import numpy as np
from occ_shapes import exact_points, faces
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeVertex
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.gp import gp_Pnt
from OCP.IntTools import IntTools_FClass2d
from OCP.ShapeAnalysis import ShapeAnalysis_Surface
from OCP.TopAbs import TopAbs_OUT
from rtb.core import Surface
from rtb.core.arrays import Floats
from rtb.core.bezier.basis import lattice
from rtb.core.bezier.evaluation import Sampler


def both_ways(
    surface: Surface, shape: Any, enough: float, count: int = 1000
) -> tuple[float, float]:
    """The largest distance from the patches to the faces, and back, of about `count` samples.

    A point's search ends once it is within `enough`, so smaller figures are only upper bounds.
    """
    random = np.random.default_rng(0)
    parameters = random.dirichlet((0.5, 0.5, 0.5), 32)[:, 1:]
    points = random.choice(surface.evaluate(parameters).reshape(-1, 3), count)
    there = to_faces(points, shape, enough).max()
    return float(there), float(to_patches(exact_points(shape, count), surface, enough).max())


def to_faces(points: Floats, shape: Any, enough: float) -> Floats:
    every = faces(shape)
    low, high = np.array([_box(face) for face in every]).swapaxes(0, 1)
    tools: dict[int, tuple[Any, Any]] = {}

    def within_face(point: Any, number: int) -> float:
        if number not in tools:
            surface = ShapeAnalysis_Surface(BRep_Tool.Surface_s(every[number]))
            tools[number] = surface, IntTools_FClass2d(every[number], 1e-9)
        surface, trims = tools[number]
        place = surface.ValueOfUV(point, enough / 100)
        return (
            np.inf if trims.Perform(place) == TopAbs_OUT else surface.Value(place).Distance(point)
        )

    def to_face(point: Any, number: int) -> float:
        nearest = BRepExtrema_DistShapeShape(
            BRepBuilderAPI_MakeVertex(point).Shape(), every[number]
        )
        return nearest.Value() if nearest.IsDone() else np.inf

    distances = np.full(len(points), np.inf)
    for row, point in enumerate(points):
        least = _outside(point, low, high)
        order = np.lexsort(((high - low).sum(axis=1), least)).tolist()
        for way, reach in (within_face, enough), (within_face, 1e3 * enough), (to_face, np.inf):
            for number in order:
                if distances[row] <= enough or least[number] > min(distances[row], reach):
                    break
                distances[row] = min(distances[row], way(gp_Pnt(*point), number))
    return distances


def to_patches(points: Floats, surface: Surface, enough: float) -> Floats:
    """Gauss-Newton steps on every patch whose control points' box is near enough to matter."""
    distances, starts = np.full(len(points), np.inf), lattice(8)
    for reach in enough, 30 * enough, 0.05 * surface.size:
        for batch in surface.batches:
            low, high = batch.points.min(axis=1), batch.points.max(axis=1)
            far = np.flatnonzero(distances > enough)
            for rows in np.array_split(far, len(far) // 100 + 1):
                near = _outside(points[rows, None], low, high) <= np.minimum(
                    distances[rows, None], reach
                )
                row, patch = np.nonzero(near)
                nets, targets = batch.points[patch], points[rows[row]].T[..., None]
                offsets = Sampler(starts).values(nets) - targets
                x = starts[np.argsort((offsets**2).sum(axis=0), axis=1)[:, :2]]
                for _ in range(12):
                    offsets = targets - Sampler(x).values(nets)
                    np.minimum.at(distances, rows[row], np.linalg.norm(offsets, axis=0).min(axis=1))
                    slopes = np.stack(Sampler(x).derivatives(nets, None)).transpose(2, 3, 1, 0)
                    steps = np.linalg.pinv(slopes) @ offsets.transpose(1, 2, 0)[..., None]
                    x = np.maximum(x + steps[..., 0], 0)
                    x /= np.maximum(x.sum(axis=2, keepdims=True), 1)
    return distances


def _box(face: Any) -> tuple[Any, Any]:
    box = Bnd_Box()
    BRepBndLib.Add_s(face, box, False)
    return box.CornerMin().Coord(), box.CornerMax().Coord()


def _outside(points: Floats, low: Floats, high: Floats) -> Floats:
    return np.linalg.norm(np.maximum(np.maximum(low - points, points - high), 0), axis=-1)
