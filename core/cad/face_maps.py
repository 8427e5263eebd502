"""What the patches keep of the charts that they were laid out in: see `patchwork.maps`."""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import curve_basis
from ..bezier.evaluation import combine
from ..patchwork.maps import MAP_DEGREE, MAP_POINTS, FaceMaps, Kind, corners_of, straight_nets
from .geometry.fits import Values, curve_fit, triangle_fit
from .layout.narrow_places import needles
from .layout.outline import Outline

_SAMPLES = np.linspace(0, 1, 11)  # of a face's box, each way
_UNBENT = 1e-6  # of the map: far below what a mesh or a texture shows
_GRAIN = 2.0**-32  # of the map: numbers with few digits take little room in files
_UNTURNED = np.radians(0.05)  # of the normal along a ruling; files round more than 1e-6


def face_maps(outline: Outline, halves: Ints, nets: Floats, unmapped: Bools) -> FaceMaps:
    """For triangles of the plan (P, 3), in the order of their faces, and their nets in space."""
    faces, edges = outline.plan.edge_regions(halves[:, 0] // 2), halves // 2
    kinds, lengths, sideways = _shapes(outline)
    kinds[_flat_splines(outline, faces, nets)] = Kind.PLANE
    kinds[unmapped] = Kind.UNMAPPED
    curved = np.flatnonzero(kinds[faces] > Kind.PLANE)
    flat = np.zeros((len(faces), MAP_POINTS, 2))
    flat[curved] = _in_boxes(outline, halves[curved], faces[curved])
    flat[sideways[faces]] = flat[sideways[faces], :, ::-1]
    poles = outline.charts.poles[np.arange(len(kinds)), :, 1 - sideways]
    arcs = outline.edge_arcs[edges]
    on_edges = np.where(arcs >= 0, outline.arcs.edges[arcs], -1)
    return FaceMaps(faces, flat, on_edges, kinds, poles & (kinds > Kind.PLANE)[:, None], lengths)


def _in_boxes(outline: Outline, halves: Ints, faces: Ints) -> Floats:
    """Each edge is lowered in degree once, so that its two triangles agree on it."""
    fit = curve_fit(MAP_DEGREE)
    edges, uses = np.unique(halves.ravel() // 2, return_inverse=True)
    curves: Values = outline.flat[edges][..., None]
    samples = combine(curves, curve_basis(curves.shape[1] - 1, fit.nodes))
    sides = fit.fit(curves[:, [0, -1]], samples)[uses.reshape(-1, 3)]
    sides[halves % 2 == 1] = sides[halves % 2 == 1, ::-1]
    flat = triangle_fit(MAP_DEGREE).blend(sides, needles(outline, halves // 2)[0])
    nets: Floats = np.concatenate([flat.real, flat.imag], axis=2)
    nets /= outline.charts.scales[faces, None]
    nets = np.rint(nets / _GRAIN) * _GRAIN
    straight = straight_nets(corners_of(nets))
    unbent = np.abs(nets - straight).max(axis=(1, 2), keepdims=True) < _UNBENT
    return np.where(unbent, straight, nets)


def _shapes(outline: Outline) -> tuple[Ints, Floats, Bools]:
    """Each face's kind and lengths, and whether its poles or rulings make u its y."""
    brep, surfaces = outline.brep, outline.brep.surfaces
    poles = outline.charts.poles[:, 0] | outline.charts.poles[:, 1]
    kinds = np.where(surfaces.is_plane, Kind.PLANE, Kind.CURVED)
    lengths, sideways = np.zeros((len(kinds), 3)), poles[:, 0].copy()
    profiles = np.array([face["profile"] or (0.0,) * 5 for face in brep.faces])
    cones = profiles.any(axis=1) & (profiles[:, 2] == 0)
    low, high = surfaces.boxes[cones].swapaxes(0, 1)
    radii = profiles[cones, :1] + profiles[cones, 1:2] * surfaces.boxes[cones, :, 1]
    kinds[cones] = Kind.CONE
    lengths[cones] = np.c_[np.abs(radii) * (high - low)[:, :1], (high - low)[:, 1]]

    rest = np.flatnonzero(kinds == Kind.CURVED)
    if not len(rest):
        return kinds, lengths, sideways
    low, high = surfaces.boxes[rest].swapaxes(0, 1)[..., None]
    u, v = (low + _SAMPLES * (high - low)).swapaxes(0, 1)
    places = (u[:, :, None] + 1j * v[:, None]).reshape(len(rest), -1)
    points, du, dv = surfaces.at(rest, places).reshape(3, 3, len(rest), *[len(_SAMPLES)] * 2)
    normals, allowed = unit(cross(du, dv)), outline.accuracies[rest]
    along_v = _is_ruled(points, normals, allowed) & ~poles[rest, 0]
    along_u = _is_ruled(points.swapaxes(2, 3), normals.swapaxes(2, 3), allowed) & ~poles[rest, 1]
    kinds[rest[along_u | along_v]] = Kind.RULED
    sideways[rest] |= along_u & ~along_v
    points = np.where(sideways[rest, None, None], points.swapaxes(2, 3), points)
    across, along = (norm(np.diff(points, axis=axis)).sum(axis=axis - 1) for axis in (2, 3))
    lengths[rest] = np.c_[across[:, [0, -1]], along.mean(axis=1)]
    return kinds, lengths, sideways


def _is_ruled(points: Floats, normals: Floats, allowed: Floats) -> Bools:
    """(N,): along the last axis of grids (3, N, G, G), lines are straight and normals stay."""
    offsets = points - points[..., :1]
    strays = norm(cross(offsets, unit(offsets[..., -1:]))).max(axis=(1, 2))
    inner = normals[..., 1:-1]  # a pole has none
    turns = norm(inner - inner[..., :1]).max(axis=(1, 2))
    return (strays <= allowed) & (turns <= _UNTURNED)


def _flat_splines(outline: Outline, faces: Ints, nets: Floats) -> Ints:
    """The free-form faces that lie in a plane. IGES files often hold no other planes."""
    rows = np.flatnonzero(outline.brep.surfaces.is_free[faces])
    if not len(rows):
        return rows
    own, firsts, owners = np.unique(faces[rows], return_index=True, return_inverse=True)
    points = (nets[rows] - nets[rows[firsts[owners]], :1]).T
    step = outline.fit.degree
    areas = cross(points[:, step] - points[:, 0], points[:, -1] - points[:, 0])
    normals = unit(np.add.reduceat(areas, firsts, axis=1))[:, owners]
    heights = np.maximum.reduceat(np.abs(dot(points, normals[:, None])).max(axis=0), firsts)
    tilts = np.maximum.reduceat(norm(areas / (norm(areas) + TINY) - normals), firsts)
    return own[(heights <= outline.accuracies[own]) & (tilts <= _UNTURNED)]
