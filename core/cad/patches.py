"""The finished triangles as one `Surface`, joined by the model's topology and never by position."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, dot, norm
from ..bezier.basis import corner_points, net_degree, side_rows
from ..patchwork.batch import Batch, merge
from ..patchwork.combining import subset
from ..patchwork.provenance import CadFaces
from ..patchwork.shells import find_shells, shell_volumes
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology, components
from ..placement.orientation import turned_over
from .charts.ruling_crossings import on_creases
from .face_maps import face_maps
from .layout.outline import Outline
from .layout.refinement import Cover

_TANGENT = np.cos(np.radians(0.5))  # faces that agree so well along an edge shade as one
_MARGIN = 1.1  # on what was sampled: a peak between the samples is at most so much higher


def patches_of(outline: Outline, cover: Cover) -> tuple[Surface, Floats]:
    """The surface, and the widest gap of each face. UVs are the faces' own parameters.

    Groups and face numbers are both the numbers of `brep.faces`.
    """
    plan, arcs, brep = outline.plan, outline.arcs, outline.brep
    order = np.argsort(plan.triangle_regions, kind="stable")
    halves, faces, nets = plan.triangles[order], plan.triangle_regions[order], cover.nets[order]
    edges = halves // 2
    border = outline.edge_arcs[edges] >= 0
    shared = outline.nets[edges]
    shared[halves % 2 == 1] = shared[halves % 2 == 1, ::-1]
    nets[:, side_rows(outline.fit.degree)] = shared

    gaps = arcs.gaps
    own_arcs = outline.edge_arcs[edges]
    side_gaps = np.where(border, gaps[arcs.edges[own_arcs]], 0)
    strays = np.where(border, arcs.errors[own_arcs], 0) + side_gaps
    errors = _MARGIN * np.maximum(cover.distances[order], strays.max(axis=1))
    face_gaps = np.zeros(len(brep.faces))
    np.maximum.at(face_gaps, faces, _MARGIN * side_gaps.max(axis=1))
    wide = cover.distances[order] > 2 * outline.accuracies[faces]
    off = norm((outline.nets[edges[wide]] - outline.clean[edges[wide]]).T).max(
        axis=(0, 1), initial=0
    )
    np.maximum.at(face_gaps, faces[wide], _MARGIN * np.minimum(off, cover.distances[order][wide]))

    topology = _topology(outline, halves, faces)
    lines = np.where(
        border, arcs.is_straight(own_arcs.ravel()).reshape(-1, 3), ~outline.slants[edges]
    )
    straight = lines.all(axis=1)
    straight &= brep.surfaces.is_plane[faces]
    places = outline.charts.places(faces, plan.points[plan.starts[halves]])
    unmapped = outline.hairlines | outline.rough
    surface = Surface(
        _batches(nets, straight),
        faces,
        ("",) * len(brep.faces),
        np.stack([places.real, places.imag], axis=2),
        _creases(outline, edges, topology),
        known_topology=topology,
        faces=CadFaces(faces, errors, maps=face_maps(outline, halves, nets, unmapped)),
    )
    turned = np.array([face["turned"] for face in brep.faces], bool)[faces]
    return _facing_out(turned_over(surface, turned), brep.face_parts[faces]), face_gaps


def _batches(nets: Floats, straight: Bools) -> tuple[Batch, ...]:
    flat, curved = np.flatnonzero(straight), np.flatnonzero(~straight)
    return merge(
        [Batch(flat, nets[flat][:, corner_points(net_degree(nets))]), Batch(curved, nets[curved])]
    )


def _topology(outline: Outline, halves: Ints, faces: Ints) -> Topology:
    edges = (halves // 2).ravel()
    border = outline.edge_arcs[edges] >= 0
    keys = np.where(border, outline.edge_arcs[edges], len(outline.arcs.edges) + edges)
    backward = np.where(border, outline.is_backward(edges), halves.ravel() % 2 == 1)
    numbers = _paired(np.unique(keys, return_inverse=True)[1], np.repeat(faces, 3))
    sides = np.arange(len(edges)).reshape(-1, 3)
    topology = Topology(
        sides, numbers.reshape(-1, 3), backward.reshape(-1, 3), np.zeros(numbers.max() + 1, bool)
    )
    # Corners are one vertex if edges lead from one to the other, so solids that touch stay apart.
    links = np.stack([sides.ravel(), topology.owners[numbers]], axis=1)
    corners = topology.fans(links, backward[links[:, 0]] != backward[links[:, 1]])
    return replace(topology, corners=corners.reshape(-1, 3))


def _paired(edges: Ints, faces: Ints) -> Ints:
    """Where solids touch, sewing gives an edge four or more sides. Part them into pairs.

    Sides go together if other edges join their faces, and else by their order in the file.
    """
    valence = np.bincount(edges)[edges]
    crowded = np.flatnonzero((valence > 2) & (valence % 2 == 0))
    if not len(crowded):
        return edges
    plain = np.flatnonzero(valence == 2)
    pairs = faces[plain[np.argsort(edges[plain], kind="stable")]]
    sheets = components(int(faces.max()) + 1, pairs[::2], pairs[1::2])[faces[crowded]]
    twice = np.unique(
        edges[crowded] * (sheets.max() + 1) + sheets, return_inverse=True, return_counts=True
    )
    alone = twice[2][twice[1]] % 2
    crowded = crowded[np.lexsort((faces[crowded], np.where(alone, 0, 1 + sheets), edges[crowded]))]
    parted = edges.copy()
    parted[crowded] = len(edges) + np.arange(len(crowded)) // 2
    return np.unique(parted, return_inverse=True)[1]


def _creases(outline: Outline, edges: Ints, topology: Topology) -> Bools:
    """(P, 3): the sides on edges of the model at which the faces are not tangent."""
    first, second = edges.ravel()[topology.joins.T]
    border = outline.edge_arcs[first] >= 0
    first, second, opposed = first[border], second[border], topology.opposed[border, None, None]
    own, other = outline.normals[first, 1:-1], outline.normals[second, 1:-1]
    other = np.where(opposed, other[:, ::-1], -other)
    model_edges = outline.arcs.edges[outline.edge_arcs[first]]
    sharp_edges = model_edges[dot(own.T, other.T).min(axis=0, initial=1) < _TANGENT]
    sharp = topology.valence > 2
    sharp[topology.join_edges[border]] = np.isin(model_edges, sharp_edges)
    inside = on_creases(outline.plan, outline.charts, edges.ravel()).reshape(-1, 3)
    return sharp[topology.edges] | (inside & (outline.edge_arcs[edges] < 0))


def _facing_out(surface: Surface, parts: Ints) -> Surface:
    """Neighbours agree on their front, and what is closed faces away from its material."""
    surface = turned_over(surface, surface.topology.flipped)
    inward = np.zeros(len(surface), bool)
    # Parts overlap in their own coordinates, so a cavity is looked for in its own part alone.
    for part in np.unique(parts[shell_volumes(surface)[surface.topology.shells] < 0]):
        rows = np.flatnonzero(parts == part)
        shells = find_shells(subset(surface, rows))
        outer = np.where(shells.containers < 0, np.arange(len(shells.volumes)), shells.containers)
        inward[rows] = (shells.volumes[outer] < 0)[shells.labels]
    return turned_over(surface, inward)
