"""Any triangle mesh as rational cubics that follow its normals.

stitch, drop slivers -> find facets -> let flats lead the normals -> bend the edges
    -> unbend those that fold a patch -> fill flat regions anew round their bent borders
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ..bezier.basis import lattice, side_rows
from ..bezier.evaluation import Sampler
from ..bezier.nets import cartesian
from ..bezier.validation import check_numbers
from ..errors import RtbError
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.side_curves import segment_distance
from ..patchwork.surface import Surface
from .facets import Facets, find_facets
from .flat_regions import flat_regions, refilled
from .flats import true_to_shape
from .loops import continuations
from .mesh_edges import MeshEdges, curved_edges
from .shaded_mesh import SAME_NORMAL, ShadedMesh, poked, stitched, vertex_joins, without_slivers

_WIDEST_CORNER = np.cos(np.radians(175))
_LEAST_AREA = 0.1  # of the flat triangle's, that a patch keeps everywhere when seen from its front
_UNBENDING = 0.25  # of an edge's curve, in each step
_NO_STRAY = 1e-6  # of the mesh's size
_FOLD_SAMPLES, _STRAY_SAMPLES = Sampler(lattice(6)), Sampler(lattice(6))
_FACETED = (
    "every face is shaded flat and stays flat: Shade Smooth to get curves; "
    "if it still looks faceted, also Merge by Distance and clear its custom normals"
)


def curve_mesh(
    mesh: ShadedMesh, group_names: Sequence[str], stretch: Floats | None = None
) -> Surface:
    """About one patch a triangle. A note tells how far they stray, under the matrix `stretch`."""
    check_numbers(mesh.vertices[:, None], None, "vertex {}".format)
    if len(mesh.triangles):
        mesh = without_slivers(stitched(mesh))
    if not len(mesh.triangles):
        raise RtbError("it has no faces")
    notes = [_FACETED] if mesh.flat(SAME_NORMAL).all() and not _is_level(mesh) else []
    mesh, facets, edges = _shaped(mesh, True)
    ears = _ears(edges) & ~mesh.flat(SAME_NORMAL)
    if ears.any():
        mesh, facets, edges = _shaped(poked(mesh, ears), False)

    flat = mesh.flat(SAME_NORMAL)
    net = edges.nets(_unfolding(mesh, edges, ~flat))
    builder = SurfaceBuilder("triangle {}".format)
    builder.add_triangles(*cartesian(net), uvs=mesh.uvs, creases=edges.sharp[edges.topology.edges])
    surface = replace(
        builder.build(),
        groups=mesh.groups,
        group_names=tuple(group_names),
        known_topology=edges.topology,
    )
    tangled = np.flatnonzero(flat)[_folds(net[flat]) | _ears(edges)[flat]]
    if len(tangled):
        regions, joins = flat_regions(surface, facets.labels, flat)
        due = np.isin(regions, regions[tangled])
        surface = refilled(surface, regions, joins, due, facets.normals)
    notes += _stray_note(net, np.eye(3) if stretch is None else stretch)
    return replace(surface, notes=tuple(notes))


def _is_level(mesh: ShadedMesh) -> bool:
    return bool(np.abs(mesh.normals - mesh.normals[0, 0]).max() < SAME_NORMAL)


def _shaped(mesh: ShadedMesh, new_normals: bool) -> tuple[ShadedMesh, Facets, MeshEdges]:
    topology = vertex_joins(mesh.triangles)
    facets, bends = find_facets(mesh, topology)
    loops = continuations(topology, facets, bends)
    if new_normals:
        mesh = true_to_shape(mesh, topology, facets, bends, loops)
    return mesh, facets, curved_edges(mesh, topology, facets, bends, loops)


def _ears(edges: MeshEdges) -> Bools:
    """(F,): two of the triangle's bent edges meet in a straight angle, where it has no normal."""
    own, backward = edges.topology.edges, edges.topology.backward.astype(np.intp)
    leaving, arriving = edges.handles[:, backward, own], edges.handles[:, 1 - backward, own]
    chords = edges.ends[:, 1 - backward, own] - edges.ends[:, backward, own]
    curved, straight = (
        dot(unit(ahead), unit(back[..., [2, 0, 1]]))
        for ahead, back in ((leaving, arriving), (chords, -chords))
    )
    ears: Bools = ((curved < _WIDEST_CORNER) & (curved < straight - 1e-9)).any(axis=1)
    return ears


def _folds(net: Floats) -> Bools:
    """(F,): seen from the front of its corners' plane, the patch nearly turns over somewhere."""
    folds = np.empty(len(net), bool)
    for part in chunks(len(net), 8 * len(_FOLD_SAMPLES.parameters)):
        points, weights = cartesian(net[part])
        a, b, c = points[:, side_rows(3)[:, 0]].transpose(1, 2, 0)
        front = cross(b - a, c - a)
        areas = dot(cross(*_FOLD_SAMPLES.derivatives(points, weights)), front[..., None])
        folds[part] = areas.min(axis=1) < _LEAST_AREA * dot(front, front)
    return folds


def _unfolding(mesh: ShadedMesh, edges: MeshEdges, watched: Bools) -> Floats:
    """(E,): the share of its curve that each edge can keep. A flat triangle never folds."""
    own = edges.topology.edges
    bent, rows = np.ones(edges.topology.edge_count), np.flatnonzero(watched)
    while len(rows):
        culprits = np.zeros(len(bent), bool)
        culprits[own[rows[_folds(edges.nets(bent, rows))]]] = True
        culprits &= bent > 0
        bent[culprits] -= _UNBENDING
        rows = np.flatnonzero(watched & culprits[own].any(axis=1))
    return bent


def _stray_note(net: Floats, stretch: Floats) -> list[str]:
    """How far the patches lie from the triangles between their corners."""
    points, weights = cartesian(net)
    points = points @ stretch.T
    corners: Ints = side_rows(3)[:, 0]
    stray = 0.0
    for part in chunks(len(net), 12 * len(_STRAY_SAMPLES.parameters)):
        samples = _STRAY_SAMPLES.points(points[part], weights[part])[:, None]
        starts = points[part, corners].T[..., None]
        ends = starts[:, [1, 2, 0]]
        front = unit(cross(ends[:, :1] - starts[:, :1], ends[:, 1:2] - starts[:, 1:2]))
        above = (dot(samples - starts, cross(front, ends - starts)) > 0).all(axis=0)
        heights = np.abs(dot(samples - starts[:, :1], front))[0]
        beside = segment_distance(samples, starts, ends).min(axis=0)
        stray = max(stray, float(np.where(above, heights, beside).max()))
    share = stray / max(float(norm(np.ptp(points[:, corners].reshape(-1, 3), axis=0))), TINY)
    if share < _NO_STRAY:
        return []
    return [
        f"the patches stray from the mesh by up to {stray:.2g} ({100 * share:.2g}% of its size)"
    ]
