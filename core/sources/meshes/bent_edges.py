"""Each edge of a mesh as one rational cubic, which both its triangles use.

Its *handles* lead from its ends to its two inner control points, and lie in the tangent planes
there. Arrays (..., 2, E) hold a value for the start and for the end of each edge.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ...bezier.basis import corner_points, inner_points, side_rows
from ...patchwork.topology import Topology, next_side
from .centres import place_centres
from .facets import Bends, Facets
from .shaded_mesh import SAME_NORMAL, ShadedMesh

_LEAST_COSINE = 0.499  # an arc spans at most 120 degrees, as on a three-sided cylinder
# An edge's sine against a tip's normal, and the share of it at its other end.
_TIP_LEAN, _TIP_SHARE = 0.02, 0.25
_STRAIGHT_RATIO = 1.6  # an edge so much longer than the next starts to count as a straight line


@dataclass(frozen=True, eq=False)
class MeshEdges:
    topology: Topology
    ends: Floats  # (3, 2, E)
    handles: Floats  # (3, 2, E)
    weights: Floats  # (2, E): of the inner control points
    sharp: Bools  # (E,)
    normals: Floats  # (F, 3, 3)
    level: Bools  # (F, 3): the side of a curved triangle goes on smoothly into a flat one

    def on_sides(self, values: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Values (..., 2, E) as (..., 2, 3, F): at the start and the end of each side."""
        edges, backward = self.topology.edges[rows].T, self.topology.backward[rows].T
        places = np.array([backward, ~backward]) * values.shape[-1] + edges
        return values.reshape(*values.shape[:-2], -1).take(places, axis=-1)

    def nets(self, bent: Floats, rows: Ints) -> Floats:
        """Homogeneous nets (N, 10, 4), with each edge bent by its share (E,) of the full curve."""
        nets = np.empty((len(rows), 10, 4))
        for part in chunks(len(rows), 60):
            own = rows[part]
            ends, edges = self.on_sides(self.ends, own), self.topology.edges[own].T.copy()
            share = bent[edges]
            handles = share * self.on_sides(self.handles, own)
            handles += (1 - share) * (ends[:, ::-1] - ends) / 3
            weights = 1 + share * (self.on_sides(self.weights, own) - 1)
            net = cubic_nets(
                np.concatenate([ends[:, 0], np.ones((1, *edges.shape))]),
                np.concatenate([(ends + handles) * weights, weights[None]]),
            )
            place_centres(net, self.normals[own].T.copy(), ~self.sharp[edges], self.level[own].T)
            nets[part] = net.T
        return nets


def cubic_nets(corners: Floats, inner: Floats) -> Floats:
    """(4, 10, F) from homogeneous corners (4, 3, F) and the sides' inner points (4, 2, 3, F)."""
    net = np.empty((4, 10, corners.shape[2]))
    net[:, corner_points(3)], net[:, side_rows(3)[:, 1:3].T] = corners, inner
    # This centre makes the patch a quadratic whenever its three edges are conics.
    net[:, inner_points(3)[0]] = inner.sum(axis=(1, 2)) / 4 - corners.sum(axis=1) / 6
    return net


def curved_edges(
    mesh: ShadedMesh, topology: Topology, facets: Facets, bends: Bends, loops: Ints
) -> MeshEdges:
    edges, backward = topology.edges.ravel(), topology.backward.ravel()
    first = topology.owners
    second = first.copy()
    second[edges[topology.joins[:, 1]]] = topology.joins[:, 1]

    def at_ends(sides: Ints) -> Ints:
        """(2, E): the corners at the start and the end of each edge, on these sides."""
        corners = np.stack([sides, next_side(sides)])
        return np.where(backward[sides], corners[::-1], corners)

    ends = mesh.vertices.T.take(mesh.triangles.take(at_ends(first)), axis=1)
    near, far = (mesh.unit_normals.take(at_ends(sides), axis=1) for sides in (first, second))
    far[..., (backward[first] == backward[second]) & (first != second)] *= -1
    sharp = norm(near - far) > SAME_NORMAL
    chords, normals = ends[:, ::-1] - ends, unit(near + far)
    handles, cosines = _smooth_handles(chords, normals)
    plain, directions = unit(handles), unit(chords)

    lines, usable = _loop_lines(topology, bends, loops, plain, normals, sharp), np.zeros_like(sharp)
    lines[:, sharp], usable[sharp] = _crease_lines(chords[:, sharp], near[:, sharp], far[:, sharp])
    swerves = (norm(lines - plain) > SAME_NORMAL) & (usable | ~sharp)
    arcs = np.where(sharp, usable, swerves.any(axis=0) & ~sharp.any(axis=0) | swerves)
    own_cosines = dot(directions, lines)
    arcs &= own_cosines >= _LEAST_COSINE
    cosines = np.where(arcs, own_cosines, cosines)
    handles[:, arcs] = lines[:, arcs] * norm(chords[:, arcs]) / (1 + 2 * cosines[arcs])

    flat = mesh.flat()
    straight = (flat[first // 3] & flat[second // 3]) | (topology.valence > 2)
    straight = straight | (sharp & ~usable) | _at_tips(topology, directions, normals, sharp)
    handles, cosines = np.where(straight, chords / 3, handles), np.where(straight, 1, cosines)
    weights = (1 + 2 * cosines) / 3
    _follow_sides(topology, facets, chords, handles, weights, swerves[0] | swerves[1], flat)
    creases, flat = sharp[0] | sharp[1] | (topology.valence > 2), mesh.flat(SAME_NORMAL)
    level = ((flat[first // 3] != flat[second // 3]) & ~creases)[topology.edges] & ~flat[:, None]
    return MeshEdges(topology, ends, handles, weights, creases, mesh.normals, level)


def _smooth_handles(chords: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """Handles (3, 2, E) in the planes of the normals, and the cosine of half their angle (E,).

    Seen along the axis that is square to both normals, the curve is a circular arc if the normals
    lean equally; along that axis it rises as a plane section of a cylinder does. As the normals
    become parallel, it turns into the polynomial edge of a PN triangle, inflection included.
    """
    cosines = np.maximum(norm(normals.sum(axis=1)) / 2, _LEAST_COSINE)
    axis = cross(normals[:, :1], normals[:, 1:])
    handles = chords - dot(chords, normals) * normals
    handles -= dot(chords, axis) / (4 * cosines**2) * axis
    handles /= cosines * (1 + 2 * cosines)
    return handles, cosines


def _crease_lines(chords: Floats, near: Floats, far: Floats) -> tuple[Floats, Bools]:
    """The direction in which two tangent planes meet, and where it is to be trusted."""
    lengths, line = norm(chords), unit(cross(near, far))
    along = dot(chords, line) / np.maximum(lengths, TINY)
    # Planes that nearly coincide can meet in any direction: swerve no more than they differ.
    gap = near - far
    usable = np.abs(dot(chords, gap)) <= lengths * dot(gap, gap)
    return line * np.sign(along), usable & (np.abs(along) >= _LEAST_COSINE)


def _loop_lines(
    topology: Topology, bends: Bends, loops: Ints, plain: Floats, normals: Floats, sharp: Bools
) -> Floats:
    """Tangents (3, 2, E) that carry each edge loop smoothly through its vertices; else `plain`.

    Normals alone cannot tell that the rim of a flat cap is a circle: they are all alike there.
    """
    at_end, bend = np.divmod(loops, max(len(bends.joins), 1))
    sides = bends.sides[0, bend]
    end, edge = at_end ^ topology.backward.ravel()[sides], topology.edges.ravel()[sides]
    normal = normals[:, end, edge]
    smooth = ~sharp[end, edge].any(axis=0) & (norm(normal[:, 0] - normal[:, 1]) <= SAME_NORMAL)
    # Where a crease ends, the loop has a corner.
    creased = sharp[0] | sharp[1]
    creases = np.bincount(topology.ends.ravel(), np.repeat(creased, 2))
    smooth &= creases[topology.ends[edge[0], end[0]]] == creased[edge].sum(axis=0)
    lengths = np.maximum(bends.lengths[bend], TINY)
    leads = np.clip(4 * (lengths / lengths[::-1] / _STRAIGHT_RATIO - 1), 0, 1)
    leaving = bends.directions[:, bend] * (1 - 2 * at_end) * (1 - leads[::-1])
    through = leaving - leaving[:, ::-1]
    lines = plain.copy()
    lines[:, end[:, smooth], edge[:, smooth]] = unit(through - dot(through, normal) * normal)[
        ..., smooth
    ]
    return lines


def _at_tips(topology: Topology, directions: Floats, normals: Floats, sharp: Bools) -> Bools:
    """(E,): the edge runs from a cone's tip, whose single normal fits none of its edges."""
    leans = dot(directions, normals)
    pointed = (np.abs(leans) > _TIP_LEAN) & (np.abs(leans[::-1]) < _TIP_SHARE * np.abs(leans))
    ends = topology.ends.T
    inner = ~sharp & ~topology.open
    votes, voters = (np.bincount(ends.ravel(), each.ravel()) for each in (inner & pointed, inner))
    # The corner of a flat has edges that are square to its normal.
    level = np.bincount(ends.ravel(), (inner & (np.abs(leans) <= _TIP_LEAN)).ravel()) > 0
    tips = ((votes > 1) & (votes > voters / 2) & ~level)[ends] & ~sharp
    return np.logical_or(*tips)


def _follow_sides(
    topology: Topology,
    facets: Facets,
    chords: Floats,
    handles: Floats,
    weights: Floats,
    swerving: Bools,
    flat: Bools,
) -> None:
    """Bend the diagonals of quads along with sides that swerve, in place, so that none crosses.

    As in a tensor patch, the derivative along the diagonal is a sum of those along the two sides.
    """
    one, other = topology.joins[topology.opposed].T
    labels, edges, backward = facets.labels, topology.edges.ravel(), topology.backward.ravel()
    quad = (labels[one // 3] == labels[other // 3]) & (np.bincount(labels)[labels[one // 3]] == 2)
    beside = np.logical_or.reduce(swerving.take(topology.edges.T))
    quad &= beside[one // 3] | beside[other // 3]
    quad &= ~(flat[one // 3] & flat[other // 3])
    diagonal = np.stack([one[quad], other[quad]])
    leaving, arriving = next_side(diagonal[::-1]), next_side(next_side(diagonal))
    own, left, right = (
        (end.astype(np.intp), edges[sides])
        for sides, end in (
            (diagonal, backward[diagonal]),
            (leaving, backward[leaving]),
            (arriving, ~backward[arriving]),
        )
    )
    across, u, v = (chords[:, *place] for place in (own, left, right))
    front = cross(u, v)
    shares = np.stack([dot(cross(across, v), front), dot(cross(u, across), front)])
    shares /= np.maximum(dot(front, front), TINY)
    a, b = shares
    weight = 1 + a * (weights[left] - 1) + b * (weights[right] - 1)
    lead = a * weights[left] * handles[:, *left] + b * weights[right] * handles[:, *right]
    convex = ((shares > 0) & (shares < 4) & (weight > 0.3)).all(axis=(0, 1))
    end, edge = own[0][:, convex], own[1][:, convex]
    handles[:, end, edge], weights[end, edge] = (
        lead[..., convex] / weight[:, convex],
        weight[:, convex],
    )
