"""The finished elements as a `Surface`, with all that the patches under them knew."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..bezier.basis import barycentric, corner_points, curve_basis, net_degree
from ..cad.geometry.fits import triangle_fit
from ..patchwork.batch import Batch, merge
from ..patchwork.cells import pieces
from ..patchwork.faces import CadFaces
from ..patchwork.maps import MAP_DEGREE, MAP_POINTS, FaceMaps, Kind
from ..patchwork.smoothness import sharp_sides
from ..patchwork.surface import Origin, Surface
from ..patchwork.topology import Topology, compact_topology
from .fits import Fits
from .mesh import Mesh


def assembled(mesh: Mesh, fits: Fits, order: Ints) -> Surface:
    """The plan's triangles in this order. Those of a source that is no CAD model are exact pieces
    of its patches, and their origin says which."""
    ground, plan, given = mesh.ground, mesh.plan, mesh.ground.surface
    halves, regions = plan.triangles[order], plan.triangle_regions[order]
    patches, under = ground.largest[regions], _sides_under(mesh, halves)
    origin, faces = None, None
    if given.faces is None:
        corners = plan.points[plan.starts[halves]]
        patches = ground.under(patches, corners.mean(axis=1))[0]
        domains = ground.within(patches.repeat(3), corners.ravel()).T.reshape(-1, 3, 2)
        batches, origin = pieces(given, patches, domains), Origin(patches, domains)
        uvs: Floats = barycentric(domains) @ given.uvs[patches]
    else:
        is_bent = fits.curves.edges.bent[halves // 2].any(axis=1) | ~ground.is_flat[regions]
        batches, uvs = _batches(fits.nets(order), is_bent), _uvs(mesh)[plan.starts[halves]]
        faces = replace(
            replace(given.faces, maps=None).take(patches),
            errors=ground.largest_of(given.faces.errors)[regions] + fits.errors(order),
            maps=_maps(mesh, fits, given.faces, halves, under),
        )
    return Surface(
        batches,
        given.groups[patches],
        given.group_names,
        uvs,
        np.append(sharp_sides(given), False)[under],
        given.notes,
        known_topology=_topology(mesh, halves),
        origin=origin,
        faces=faces,
    )


def _sides_under(mesh: Mesh, halves: Ints) -> Ints:
    """(N, 3): the given side at the middle of each border side; -1 for the others."""
    sides, on_border = np.full(halves.shape, -1), mesh.plan.following[halves // 2] >= 0
    edges = halves[on_border] // 2
    segments = mesh.segments[edges]
    steps = mesh.chains.steps(mesh.segment_chains[segments], mesh.spans[segments].mean(axis=1))
    sides[on_border] = mesh.chains.on_sides(mesh.uses[edges], steps)[0]
    return sides


def _batches(nets: Floats, is_bent: Bools) -> tuple[Batch, ...]:
    flat, bent = np.flatnonzero(~is_bent), np.flatnonzero(is_bent)
    return merge(
        [Batch(flat, nets[flat][:, corner_points(net_degree(nets))]), Batch(bent, nets[bent])]
    )


def _topology(mesh: Mesh, halves: Ints) -> Topology:
    edges, backward = halves // 2, halves % 2 == 1
    segments = mesh.segments_of(edges)
    on_border = segments >= 0
    backward[on_border] = mesh.chains.backward[mesh.uses[edges[on_border]]]
    edges = np.where(on_border, segments, len(mesh.spans) + edges)
    return compact_topology(mesh.vertices[mesh.plan.starts[halves]], edges, backward)


def _uvs(mesh: Mesh) -> Floats:
    """(n, 2), by node. The nodes of a flat region have no patches of their own."""
    ground, plan = mesh.ground, mesh.plan
    flat = ground.is_flat[plan.regions]
    patches = np.where(flat, ground.largest[plan.regions], plan.nodes.patches)
    at = np.where(flat, ground.within(patches, plan.points), plan.nodes.parameters)
    return (barycentric(at.T)[:, None] @ ground.surface.uvs[patches])[:, 0]


def _maps(mesh: Mesh, fits: Fits, faces: CadFaces, halves: Ints, under: Ints) -> FaceMaps | None:
    if (maps := faces.maps) is None:
        return None
    atlas, plan, table = mesh.ground.atlas, mesh.plan, fits.curves.edges
    owners = maps.owners[plan.nodes.patches[plan.starts[halves[:, 0]]]]
    curved = atlas.kinds[owners] > Kind.PLANE
    edges, uses = np.unique(halves[curved].ravel() // 2, return_inverse=True)
    ends, t = plan.ends(edges).ravel(), fits.curves.fit.nodes
    corners = atlas.places(plan.nodes.patches[ends], plan.nodes.parameters[:, ends])
    places = atlas.places(table.patches[edges].ravel(), table.parameters[edges].reshape(-1, 2).T)
    curves = corners.reshape(-1, 2) @ np.linspace((1, 0), (0, 1), MAP_DEGREE + 1).T
    basis = curve_basis(MAP_DEGREE, t)
    curves[:, 1:-1] += (places.reshape(-1, len(t)) - curves @ basis.T) @ np.linalg.pinv(
        basis[:, 1:-1]
    ).T
    sides = curves[uses.reshape(-1, 3)]
    sides = np.where(halves[curved, :, None] % 2 == 1, sides[..., ::-1], sides)
    flat = triangle_fit(MAP_DEGREE).blend(sides[..., None])
    nets = np.zeros((len(halves), MAP_POINTS, 2))
    nets[curved] = np.concatenate([flat.real, flat.imag], axis=2)
    return replace(
        maps, owners=owners, nets=nets, edges=np.append(maps.edges, -1)[under], kinds=atlas.kinds
    )
