"""Any triangle mesh as rational cubics that follow its normals.

1. Repair it (`shaded_mesh`), and find its planar facets (`facets`) and edge loops (`edge_loops`).
2. Work out the shape that was meant: wide facets stay flat (`true_normals`), and what a boolean
   has cut from a cylinder, a cone or a ball lies on it again (`quadrics`, `cut_triangles`).
3. Bend each edge (`bent_edges`) and place each centre (`centres`); bend less where that would
   fold a patch (`unbending`).
4. Fill flat regions anew where a bent border crosses their triangles (`refilling`).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats
from ...bezier.basis import corner_points
from ...bezier.nets import cartesian, homogeneous
from ...bezier.validation import check_numbers
from ...errors import RtbError
from ...patchwork.builder import SurfaceBuilder
from ...patchwork.surface import Surface
from .bent_edges import MeshEdges, curved_edges
from .edge_loops import continuations
from .facets import Facets, find_facets
from .quadrics import restored
from .refilling import flat_regions, refilled
from .shaded_mesh import SAME_NORMAL, ShadedMesh, poked, stitched, vertex_joins, without_slivers
from .straying import stray_note
from .true_normals import true_to_shape
from .unbending import folds, fronts_of, straight_angles, unfolded

_MOST_FILLINGS = 4  # of the flats, each after more edges gave way: the second nearly always holds
_FACETED = (
    "every face is shaded flat and stays flat: Shade Smooth to get curves; "
    "if it still looks faceted, also Merge by Distance and clear its custom normals"
)


def curve_mesh(
    mesh: ShadedMesh, group_names: Sequence[str], stretch: Floats | None = None
) -> Surface:
    """About one patch a triangle. A note tells how far they stray, under the matrix `stretch`.

    One triangle with the normals of a ball becomes an eighth of it:

    >>> axes, uvs = np.eye(3), np.zeros((1, 3, 2))
    >>> mesh = ShadedMesh(axes, np.array([[0, 1, 2]]), axes[None], np.array([0]), uvs)
    >>> curve_mesh(mesh, [""]).evaluate([0.5, 0]).round(4).tolist()
    [[[0.7071, 0.7071, 0.0]]]
    """
    check_numbers(mesh.vertices[:, None], None, "vertex {}".format)
    if len(mesh.triangles):
        mesh = without_slivers(stitched(mesh))
    if not len(mesh.triangles):
        raise RtbError("it has no faces")
    notes = [_FACETED] if mesh.flat(SAME_NORMAL).all() and not _is_level(mesh) else []
    given = mesh.vertices
    mesh, layout = _as_meant(mesh)
    edges = layout.edges(mesh)
    ears = straight_angles(edges)
    if (curved := ears & ~mesh.flat(SAME_NORMAL)).any():
        given = np.r_[given, given[mesh.triangles[curved]].mean(axis=1)]
        mesh = poked(mesh, curved)
        layout = _Layout(mesh)
        edges = layout.edges(mesh)
        ears = straight_angles(edges)
    surface, net = _without_folds(mesh, layout.facets, edges, ears)
    notes += stray_note(net, given[mesh.triangles], np.eye(3) if stretch is None else stretch)
    return replace(surface, group_names=tuple(group_names), notes=tuple(notes))


def _is_level(mesh: ShadedMesh) -> bool:
    return bool(np.abs(mesh.normals - mesh.normals[0, 0]).max() < SAME_NORMAL)


class _Layout:
    """What a mesh's vertices and triangles decide, whatever its normals are."""

    def __init__(self, mesh: ShadedMesh) -> None:
        self.topology = vertex_joins(mesh.triangles)
        self.facets, self.bends = find_facets(mesh, self.topology)
        self.loops = continuations(self.topology, self.facets, self.bends)

    def edges(self, mesh: ShadedMesh) -> MeshEdges:
        return curved_edges(mesh, self.topology, self.facets, self.bends, self.loops)


def _as_meant(given: ShadedMesh) -> tuple[ShadedMesh, _Layout]:
    layout = _Layout(given)
    led = true_to_shape(given, layout.topology, layout.facets, layout.bends, layout.loops)
    whole = restored(led, given, layout.topology, layout.facets, layout.bends)
    return whole, layout if whole is led else _Layout(whole)


def _without_folds(
    mesh: ShadedMesh, facets: Facets, edges: MeshEdges, ears: Bools
) -> tuple[Surface, Floats]:
    """The surface, and the nets of the mesh's own triangles. Flat ones that fold are replaced;
    where that is no cure, as at a corner whose two borders cross, their edges give way too."""
    flat, fronts = mesh.flat(SAME_NORMAL), fronts_of(mesh)
    watched, every = ~flat, np.arange(len(flat))
    full = edges.nets(np.ones(edges.topology.edge_count), every)
    for _ in range(_MOST_FILLINGS):
        net = unfolded(edges, full, fronts, watched)
        surface = _surface(mesh, edges, net)
        tangled = flat & ears
        tangled[flat] |= folds(net, fronts, every[flat])
        if not tangled.any():
            break
        regions, joins = flat_regions(surface, facets.labels, flat)
        due = np.isin(regions, regions[tangled])
        surface, replaced = refilled(surface, regions, joins, due, facets.normals)
        new = surface.batches[0].take(slice(-len(replaced), None))
        nets = homogeneous(new.points, new.full_weights())
        left = folds(nets, fronts[:, replaced], np.arange(len(new)), 0)
        if not left.any():
            break
        near = np.unique(mesh.triangles[due])
        corners = new.points[left][:, corner_points(3)]
        near = near[cKDTree(mesh.vertices[near]).query(corners)[1]]
        culprits = tangled & np.isin(mesh.triangles, near).any(axis=1) & ~watched
        if not culprits.any():
            break
        watched = watched | culprits
    return surface, net


def _surface(mesh: ShadedMesh, edges: MeshEdges, net: Floats) -> Surface:
    builder = SurfaceBuilder("triangle {}".format)
    builder.add_triangles(*cartesian(net), uvs=mesh.uvs, creases=edges.sharp[edges.topology.edges])
    return replace(builder.build(), groups=mesh.groups, known_topology=edges.topology)
