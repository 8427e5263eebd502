"""From the polygons of all faces to one mesh."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints, Steps, unit, within
from ...patchwork.atlas import Atlas
from ...patchwork.maps import Kind
from ..density import Density
from ..layout import Layout, side_bits
from ..mesh import Mesh
from ..quads import pair_triangles
from ..sampling import sample
from ..shading import blend_normals, sharp_edges, unfold_corners
from ..uvs.nodes import Unwrapping, wedges_of
from .borders import Borders
from .cells import Cells, joined_cells
from .fallback import Fallback
from .mesher import Mesher
from .steering import steered

_PLANES_FIRST = 1e4  # the weight of a plane's normal, so that it shades flat up to a fillet


def polygon_mesh(atlas: Atlas, density: Density, sharp: Bools) -> Steps[tuple[Mesh, Unwrapping]]:
    """The mesh, and what its UVs are made from."""
    mesher = Mesher(atlas, density, sharp)
    pieces = yield from within(mesher.run(), 0.0, 0.8)
    borders, surface = mesher.borders, atlas.surface
    numbers = _mark_vertices(borders)
    count = len(borders.is_corner) + len(numbers)
    layouts, cells, wedges, pointed, first = [], [], [], [], 0
    creases = _creases(borders, numbers, sharp)
    for piece in pieces:
        used = np.zeros(len(piece.nodes), bool)
        used[piece.cells.nodes] = True
        nodes = piece.nodes.take(np.flatnonzero(used))
        own = replace(piece.cells, nodes=(np.cumsum(used) - 1)[piece.cells.nodes])
        vertices = numbers[np.searchsorted(borders.marks, nodes.marks[0])]
        vertices = np.where(nodes.trims < 0, count + np.arange(len(nodes)), vertices)
        places = np.concatenate([nodes.points, nodes.normals])
        layouts.append(
            Layout(nodes.patches, nodes.parameters.T, vertices, own.triangles, places=places)
        )
        cells.append(replace(own, nodes=own.nodes + first))
        labels, tips = first + np.arange(len(nodes)), np.flatnonzero(nodes.tips)
        poles = np.unique(nodes.trims[tips], return_index=True, return_inverse=True)
        labels[tips] = labels[tips[poles[1][poles[2]]]]
        wedges.append(np.stack([labels, nodes.trims >= 0]))
        pointed.append(piece.pointed[used])
        count, first = count + len(nodes), first + len(nodes)
    if mesher.fallback is not None:
        layout = _renumbered(mesher.fallback, borders, numbers, count)
        bits = side_bits(layout.spots)
        assert layout.places is not None
        unfold_corners(layout.places[3:], layout, bits, surface)
        labels, rims = wedges_of(atlas, layout, bits)
        own = _paired(atlas, layout, labels)
        creases = np.unique(
            np.r_[creases, sharp_edges(layout, layout.triangles, bits, sharp)], axis=0
        )
        layouts.append(layout)
        cells.append(replace(own, nodes=own.nodes + first))
        wedges.append(np.stack([labels + first, rims]))
        pointed.append(bits < 0)

    whole = joined_cells(cells)
    patches, spots, vertices = (
        np.concatenate([getattr(each, name) for each in layouts])
        for name in ("patches", "spots", "vertices")
    )
    places = np.concatenate([each.places for each in layouts], axis=1)
    whole, moves = steered(whole, vertices, places[:3], places[3:], density.slight)
    if moves is not None:
        places[:3] += moves[:, vertices]
    triangles = whole.nodes[whole.triangles]
    layout = Layout(patches, spots, vertices, triangles, places=places)
    samples = yield from within(sample(surface, layout), 0.8, 0.95)
    normals, tips = samples.normals, np.concatenate(pointed)
    normals[
        :, (atlas.kinds == Kind.PLANE)[atlas.faces[patches]] & ~mesher.fallen[atlas.faces[patches]]
    ] *= _PLANES_FIRST
    means = blend_normals(normals, layout, side_bits(spots), surface.topology, sharp)
    normals[:, tips] = places[3:, tips]

    chosen = np.full(means.shape[1], -1)
    chosen[vertices] = np.arange(len(vertices))
    kept = chosen >= 0
    numbers, chosen, errors = np.cumsum(kept) - 1, chosen[kept], samples.errors
    corners = np.empty_like(whole.nodes)
    corners[whole.triangles.ravel()] = np.arange(triangles.size)
    mesh = Mesh(
        vertices=samples.positions.T[chosen],
        triangles=numbers[vertices[triangles]],
        normals=means.T[kept],
        errors=None if errors is None else np.bincount(numbers[vertices], errors),
        patches=patches[triangles[:, 0]],
        sharp_edges=numbers[creases],
        triangle_nodes=triangles,
        node_normals=np.ascontiguousarray(unit(normals).T),
        node_uvs=samples.uvs,
        outlines=(corners, whole.starts),
    )
    labels, rims = np.concatenate(wedges, axis=1)
    return mesh, Unwrapping(patches, spots.T, labels, rims > 0, whole.owners[whole.triangles[:, 0]])


def _mark_vertices(borders: Borders) -> Ints:
    """Each mark's vertex. The corners of the model keep the numbers that the patches gave them."""
    numbers = len(borders.is_corner) + np.arange(len(borders.marks))
    leads = np.unique(borders.leads)
    starts = borders.starts[leads]
    numbers[np.searchsorted(borders.marks, starts)] = borders.vertices[leads]
    ends = np.searchsorted(borders.marks, starts + borders.sizes[leads])
    numbers[ends] = borders.vertices[borders.following[leads]]
    return numbers


def _creases(borders: Borders, numbers: Ints, sharp: Bools) -> Ints:
    leads = np.unique(borders.leads)
    _, starts, ends = borders.segments(leads[sharp.ravel()[borders.sides[borders.firsts[leads]]]])
    return np.sort(np.c_[numbers[starts], numbers[ends]])


def _renumbered(fallback: Fallback, borders: Borders, numbers: Ints, count: int) -> Layout:
    vertices = np.where(
        fallback.corners < 0, count + np.arange(len(fallback.marks)), fallback.corners
    )
    marked = fallback.marks >= 0
    vertices[marked] = numbers[np.searchsorted(borders.marks, fallback.marks[marked])]
    return replace(fallback.layout, vertices=vertices[fallback.layout.vertices])


def _paired(atlas: Atlas, layout: Layout, wedges: Ints) -> Cells:
    """The quads and triangles of faces that are meshed on their patches."""
    assert layout.places is not None
    points = np.zeros((layout.vertices.max() + 1, 3))
    points[layout.vertices] = layout.places[:3].T
    nodes, none = layout.triangles, np.zeros((0, 2), np.intp)
    patches, sides = layout.patches[nodes[:, 0]], np.c_[wedges, wedges].astype(float)
    mesh = Mesh(points, layout.vertices[nodes], points, None, patches, none, nodes, points, sides)
    corners, starts = replace(mesh, pairs=pair_triangles(mesh, atlas.surface)).polygons()
    sizes = np.diff(starts, append=len(corners))
    triangles = np.r_[starts[:, None] + [0, 1, 2], starts[sizes == 4, None] + [0, 2, 3]]
    return Cells(nodes.ravel()[corners], sizes, triangles)
