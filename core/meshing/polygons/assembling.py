"""From the polygons of all faces to one mesh."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, norm, unit, within
from ...patchwork.atlas import Atlas, Points
from ...patchwork.maps import Kind
from ...patchwork.topology import sum_by
from ..density import Density
from ..layout import Layout, side_bits
from ..mesh import Mesh
from ..quads import pair_triangles
from ..sampling import sample
from ..shading import blend_normals, sharp_edges, unfold_corners
from ..uvs.nodes import Unwrapping, unwrapping_of
from .borders import Borders
from .cells import Cells, joined_cells
from .fallback import Fallback
from .mesher import Mesher, Piece
from .steering import steered

_DENT = 0.05  # of the deflection, at most: what the aim leaves over
_ROUNDING = 1e-13  # of the model's size
_PLANES_FIRST = 1e4  # the weight of a plane's normal, so that it shades flat up to a fillet


@dataclass(frozen=True, eq=False)
class _Share:
    """Some faces of the mesh. The arrays have its nodes on their last axis."""

    cells: Cells
    patches: Ints
    parameters: Floats
    vertices: Ints
    frames: Floats  # (6, n): points, then normals
    places: Points  # in the maps of curved faces
    wedges: Ints  # as in `Unwrapping`, but less each node's own number
    rims: Bools
    pointed: Bools


def polygon_mesh(atlas: Atlas, density: Density, sharp: Bools) -> Steps[tuple[Mesh, Unwrapping]]:
    """The mesh, and what its UVs are made from."""
    mesher, surface = Mesher(atlas, density, sharp), atlas.surface
    pieces = yield from within(mesher.run(), 0.0, 0.8)
    whole, creases = _gathered(mesher, pieces, sharp)
    if not mesher.fallen[doubled := atlas.faces[_doubled(whole)]].all():
        mesher = Mesher(atlas, density, sharp)
        mesher.fallen[doubled] = True
        whole, creases = _gathered(mesher, (yield from within(mesher.run(), 0.8, 0.8)), sharp)
    patches, vertices, (points, normals) = whole.patches, whole.vertices, np.split(whole.frames, 2)
    cells, moves = steered(whole.cells, vertices, points, normals, _DENT * density.deflection)
    triangles = cells.nodes[cells.triangles]
    layout = Layout(patches, whole.parameters.T, vertices, triangles, places=whole.frames)
    unchanged = surface.original is not None and surface.original.batches is surface.batches
    samples = yield from within(
        sample(replace(surface, origin=None) if unchanged else surface, layout), 0.8, 0.95
    )
    flat = ((atlas.kinds == Kind.PLANE) & ~mesher.fallen)[atlas.faces[patches]]
    blended = normals * np.where(flat, _PLANES_FIRST, 1)
    means = blend_normals(blended, layout, side_bits(layout.spots), surface.topology, sharp)
    blended[:, whole.pointed] = normals[:, whole.pointed]

    chosen = np.full(means.shape[1], -1)
    chosen[vertices] = np.arange(len(vertices))
    kept = chosen >= 0
    numbers, positions = np.cumsum(kept) - 1, points.T[chosen[kept]]
    # Single precision keeps the noise round 0, and would let it turn a triangle without area.
    positions[np.abs(positions) < _ROUNDING * surface.size] = 0
    errors: Floats | None = np.zeros(len(positions)) if unchanged else None
    if samples.errors is not None:
        errors = sum_by(numbers[vertices], samples.errors[None], len(positions))[0]
    if moves is not None:
        positions += moves.T[kept]
        errors = None if errors is None else errors + norm(moves[:, kept])
    corners = np.empty_like(cells.nodes)
    corners[cells.triangles.ravel()] = np.arange(triangles.size)
    mesh = Mesh(
        vertices=positions,
        triangles=numbers[vertices[triangles]],
        normals=means.T[kept],
        errors=errors,
        patches=patches[triangles[:, 0]],
        sharp_edges=numbers[creases],
        triangle_nodes=triangles,
        node_normals=np.ascontiguousarray(unit(blended).T),
        node_uvs=samples.uvs,
        outlines=(corners, cells.starts),
    )
    wedges, polygons = whole.wedges + np.arange(len(patches)), cells.owners[cells.triangles[:, 0]]
    return mesh, Unwrapping(patches, whole.places, wedges, whole.rims, polygons)


def _doubled(whole: _Share) -> Ints:
    """A patch of each polygon that has the very vertices of another, which Blender does not allow.

    Faces that lie on each other have such. Their patches' own meshes have inner vertices.
    """
    cells = whole.cells
    tags = np.random.default_rng(0).integers(2**63, size=whole.vertices.max() + 1)
    sums = np.add.reduceat(tags[whole.vertices[cells.nodes]], cells.starts)
    _, kinds, counts = np.unique(sums, return_inverse=True, return_counts=True)
    return whole.patches[cells.nodes[cells.starts[counts[kinds] > 1]]]


def _gathered(mesher: Mesher, pieces: list[Piece], sharp: Bools) -> tuple[_Share, Ints]:
    """All faces as one, and the vertices (S, 2) of the sharp edges."""
    borders, shares = mesher.borders, []
    numbers = _mark_vertices(borders)
    creases, count = _creases(borders, numbers, sharp), len(borders.is_corner) + len(numbers)
    for piece in pieces:
        shares.append(_of_piece(mesher, piece, numbers, count))
        count += len(shares[-1].patches)
    if mesher.fallback is not None:
        layout = _renumbered(mesher.fallback, borders, numbers, count)
        ahead = layout.vertices[layout.triangles[:, [1, 2, 0]]]
        distinct = (layout.vertices[layout.triangles] != ahead).all(axis=1)  # not so at a pole
        layout = replace(layout, triangles=layout.triangles[distinct])
        bits = side_bits(layout.spots)
        shares.append(_of_patches(mesher.atlas, layout, bits))
        own = sharp_edges(layout, layout.triangles, bits, sharp)
        creases = np.unique(np.concatenate([creases, own]), axis=0)
    if len(shares) == 1:
        return shares[0], creases
    firsts = np.cumsum([0, *(len(share.patches) for share in shares)])
    cells = [
        replace(s.cells, nodes=s.cells.nodes + n) for s, n in zip(shares, firsts, strict=False)
    ]
    arrays = (np.concatenate([getattr(s, f.name) for s in shares], -1) for f in fields(_Share)[1:])
    return _Share(joined_cells(cells), *arrays), creases


def _of_piece(mesher: Mesher, piece: Piece, numbers: Ints, first: int) -> _Share:
    """Its inner vertices are numbered from `first`."""
    nodes, cells, used = piece.nodes, piece.cells, np.zeros(len(piece.nodes), bool)
    used[cells.nodes] = True
    if not used.all():
        nodes = nodes.take(np.flatnonzero(used))
        cells = replace(cells, nodes=(np.cumsum(used) - 1)[cells.nodes])
    vertices = numbers[np.searchsorted(mesher.borders.marks, nodes.marks[0])]
    vertices = np.where(nodes.trims < 0, first + np.arange(len(nodes)), vertices)
    wedges = np.zeros(len(nodes), np.intp)
    if len(tips := np.flatnonzero(nodes.tips)):
        _, firsts, poles = np.unique(nodes.trims[tips], return_index=True, return_inverse=True)
        wedges[tips] = tips[firsts[poles]] - tips
    frames = np.concatenate([nodes.points, nodes.normals])
    own = nodes.patches, nodes.parameters, vertices, frames, nodes.mapped
    return _Share(cells, *own, wedges, nodes.trims >= 0, piece.pointed[used])


def _of_patches(atlas: Atlas, layout: Layout, bits: Ints) -> _Share:
    assert layout.places is not None
    unfold_corners(layout.places[3:], layout, bits, atlas.surface)
    known = unwrapping_of(atlas, layout, bits)
    own = layout.patches, layout.spots.T, layout.vertices, layout.places, known.places
    wedges = known.wedges - np.arange(len(bits))
    return _Share(_paired(atlas, layout, known.wedges), *own, wedges, known.rims, bits < 0)


def _mark_vertices(borders: Borders) -> Ints:
    """Each mark's vertex. The corners of the model keep the numbers that the patches gave them."""
    numbers = len(borders.is_corner) + np.arange(len(borders.marks))
    leads = np.unique(borders.leads)
    starts = borders.starts[leads]
    numbers[np.searchsorted(borders.marks, starts)] = borders.vertices[leads]
    ends = np.searchsorted(borders.marks, starts + borders.sizes[leads])
    numbers[ends] = borders.vertices[borders.following[leads]]
    poles = borders.trims_at(borders.marks)
    return np.where(borders.collapsed[poles], borders.vertices[poles], numbers)


def _creases(borders: Borders, numbers: Ints, sharp: Bools) -> Ints:
    leads = np.unique(borders.leads)
    leads = leads[sharp.ravel()[borders.sides[borders.firsts[leads]]] & ~borders.collapsed[leads]]
    _, starts, ends = borders.segments(leads)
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
    triangles = np.concatenate([starts[:, None] + [0, 1, 2], starts[sizes == 4, None] + [0, 2, 3]])
    return Cells(nodes.ravel()[corners], sizes, triangles)
