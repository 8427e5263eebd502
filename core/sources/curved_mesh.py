"""Any triangle mesh as rational cubics that follow its normals.

Each edge becomes one curve, which both its triangles use. Its *handles* lead from its ends to
its two inner control points, and lie in the tangent planes there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import corner_points, inner_points, side_rows
from ..bezier.nets import cartesian, homogeneous
from ..bezier.validation import check_numbers
from ..errors import RtbError
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology, next_side
from .shaded_mesh import ShadedMesh, poked, stitched, vertex_joins, without_slivers

_SAME_NORMAL = 2e-3  # in radians: above the step of Blender's 16-bit custom normals
_LEAST_COSINE = 0.499  # an arc spans at most 120 degrees, as on a three-sided cylinder
_WIDEST_CORNER = np.cos(np.radians(175))


def curve_mesh(mesh: ShadedMesh, group_names: Sequence[str]) -> Surface:
    """One patch a triangle, or three where its bent edges would meet in a straight angle."""
    check_numbers(mesh.vertices[:, None], None, "vertex {}".format)
    mesh = without_slivers(stitched(mesh))
    if not len(mesh.triangles):
        raise RtbError("it has no faces")
    net, topology, creases = _curved(mesh)
    leaving, arriving = _corner_directions(net)
    ears = (dot(leaving, arriving) < _WIDEST_CORNER).any(axis=1)
    if ears.any():
        mesh = poked(mesh, ears)
        net, topology, creases = _curved(mesh)
        leaving, arriving = _corner_directions(net)

    builder = SurfaceBuilder("triangle {}".format)
    builder.add_triangles(*net, uvs=mesh.uvs, creases=creases)
    fronts = dot(cross(leaving, arriving), np.moveaxis(mesh.normals, -1, 0))
    folded = int((fronts < -_SAME_NORMAL).any(axis=1).sum())
    if folded:
        builder.note(
            f"{folded:,} of {len(fronts):,} patches fold over at a corner: "
            "the mesh is too coarse there for its normals"
        )
    if _is_flat(mesh.normals).all():
        builder.note("every face is shaded flat and stays flat: Shade Smooth to get curves")
    return replace(
        builder.build(), groups=mesh.groups, group_names=tuple(group_names), known_topology=topology
    )


def _is_flat(normals: Floats) -> Bools:
    flat: Bools = np.abs(normals - normals[:, :1]).max(axis=(1, 2)) < 1e-6
    return flat


def _curved(mesh: ShadedMesh) -> tuple[tuple[Floats, Floats], Topology, Bools]:
    """Points (F, 10, 3) and weights (F, 10), their joins, and the sharp sides (F, 3)."""
    topology = vertex_joins(mesh.triangles)
    edges, backward = topology.edges.ravel(), topology.backward.ravel()
    first = topology.owners
    second = first.copy()
    second[edges[topology.joins[:, 1]]] = topology.joins[:, 1]

    def at_ends(values: Floats, sides: Ints) -> Floats:
        """(3, 2, E): vectors (F, 3, 3) at the start and the end of each edge, on these sides."""
        corners = np.stack([sides, next_side(sides)])
        return values.reshape(-1, 3).T[:, np.where(backward[sides], corners[::-1], corners)]

    ends = at_ends(mesh.vertices[mesh.triangles], first)
    near, far = (unit(at_ends(mesh.normals, sides)) for sides in (first, second))
    far = np.where((backward[first] == backward[second]) & (first != second), -far, far)
    sharp = norm(near - far) > _SAME_NORMAL
    chords = ends[:, ::-1] - ends
    normals = unit(near + far)
    handles, cosines = _smooth_handles(chords, normals)
    crease_handles, crease_cosines, usable = _crease_handles(chords, near, far)
    handles = np.where(sharp & usable, crease_handles, handles)
    cosines = np.where(sharp & usable, crease_cosines, cosines)

    flat = _is_flat(mesh.normals)
    straight = (flat[first // 3] & flat[second // 3]) | (topology.valence > 2)
    straight = straight | (sharp & ~usable)
    handles, cosines = np.where(straight, chords / 3, handles), np.where(straight, 1, cosines)

    inner = homogeneous((ends + handles).T, (1 + 2 * cosines.T) / 3)[topology.edges]
    net = np.empty((len(mesh.triangles), 10, 4))
    net[:, side_rows(3)[:, 1:3]] = np.where(
        topology.backward[..., None, None], inner[:, :, ::-1], inner
    )
    corners = homogeneous(mesh.vertices, np.ones(len(mesh.vertices)))[mesh.triangles]
    net[:, corner_points(3)] = corners
    # This centre makes the patch a quadratic whenever its three edges are conics.
    net[:, inner_points(3)[0]] = inner.sum(axis=(1, 2)) / 4 - corners.sum(axis=1) / 6
    creases = sharp.any(axis=0) | (topology.valence > 2)
    return cartesian(net), topology, creases[topology.edges]


def _smooth_handles(chords: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """Handles (3, 2, E) in the planes of the normals, and the cosine of half their angle (E,).

    Seen along the axis that is square to both normals, the curve is a circular arc if the normals
    lean equally; along that axis it rises as a plane section of a cylinder does. As the normals
    become parallel, it turns into the polynomial edge of a PN triangle, inflection included.
    """
    cosines = np.maximum(norm(normals.sum(axis=1)) / 2, _LEAST_COSINE)
    axis = cross(normals[:, :1], normals[:, 1:])
    in_plane = chords - dot(chords, normals) * normals
    handles = in_plane / cosines - dot(chords, axis) * axis / (4 * cosines**3)
    return handles / (1 + 2 * cosines), cosines


def _crease_handles(chords: Floats, near: Floats, far: Floats) -> tuple[Floats, Floats, Bools]:
    """A circular arc's handles along the line in which two tangent planes meet, their cosines
    with the chord, and where that line is to be trusted."""
    lengths, line = norm(chords), unit(cross(near, far))
    along = dot(chords, line) / np.maximum(lengths, TINY)
    cosines = np.abs(along)
    # Planes that nearly coincide can meet in any direction: swerve no more than they differ.
    gap = near - far
    usable = (cosines >= _LEAST_COSINE) & (np.abs(dot(chords, gap)) <= lengths * dot(gap, gap))
    return line * np.sign(along) * lengths / (1 + 2 * cosines), cosines, usable


def _corner_directions(net: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """(3, F, 3) twice: unit tangents from each corner, along its own side and the one before."""
    points, rows = np.moveaxis(net[0], -1, 0), side_rows(3)
    corners = points[..., rows[:, 0]]
    return unit(points[..., rows[:, 1]] - corners), unit(points[..., rows[[2, 0, 1], 2]] - corners)
