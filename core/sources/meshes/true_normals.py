"""Normals that keep a mesh's flat and straight parts as they are.

Smooth shading averages the normals of the faces round a vertex, whatever their sizes. Where a wide
facet meets the narrow ones of a fillet, that tilts its rim, and a curve that follows swells it:

       \\        /           |        |
      .-+------+-.        .-+--------+-.       So a facet that is much wider than its neighbour
     /   as shaded \\     /    as meant  \\      *leads*: the normal between them is its own.

A bend that is too abrupt to be part of a rounding, such as a chamfer's, becomes a crease.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, dot, norm, unit
from ...patchwork.topology import Topology, components, first_of_each, next_side, sum_by
from .facets import Bends, Facets
from .flat_caps import cap_rims
from .shaded_mesh import SAME_NORMAL, ShadedMesh, corner_angles, smooth_corners

# How many times wider a facet must be to start leading; it leads fully at a quarter more.
_PLAIN_RATIO = 1.6
_DOUBTED_RATIO = 3.2  # if it bends on at its far side, or has normals that someone chose
_TRIANGLE_RATIO = 5.0  # a single triangle is planar in any mesh
# For a cap, which has more smooth neighbours than any facet of a curved skin.
_CAP_RATIO, _MOST_NEIGHBOURS = 1.15, 7
# Of the widest angle between a fan's faces and their mean: weightings differ so much.
_AVERAGED = 0.45
# Degrees: a step of a 36-gon, more than one of a 12-gon, and a wall with some draft.
_SLIGHT, _ABRUPT, _STEEP = np.radians([10, 34, 80])
_SUPPORT = 0.4  # of a bend's angle: as much again beside it makes it part of a rounding
_STRIP = 3  # its length over that of its end: a bevel's strips are so slender


def true_to_shape(
    mesh: ShadedMesh, topology: Topology, facets: Facets, bends: Bends, loops: Ints
) -> ShadedMesh:
    """The mesh with new normals where flats lead, and round the creases that its shape implies."""
    given = mesh.unit_normals
    pairs, linked = smooth_corners(mesh, topology)
    smooth = np.logical_or(*linked[:, bends.joins])
    if not smooth.any():
        return mesh
    shares = np.repeat(facets.normals, 3, axis=1) * corner_angles(mesh).ravel()
    fans = components(topology.edges.size, *pairs[:, linked])
    averaged = _averaged(given, shares, fans)
    plain: Bools = np.asarray(averaged[pairs.take(bends.joins, axis=2)].all(axis=(0, 1)))
    leads = _leads(facets, bends, smooth, plain)
    leads *= facets.polygonal[bends.facets] | ~_on_arcs(mesh, given, fans)[bends.sides]

    sharp = _creases(topology, facets, bends, ~smooth, plain, leads)
    sharp = sharp | (plain & _mitres(topology, facets, bends, loops, sharp, leads))
    linked[:, bends.joins[sharp & smooth]] = False
    parts = components(len(fans), *pairs[:, linked])
    parted = _any(fans, parts != parts[first_of_each(fans, int(fans.max()) + 1)][fans])
    normals = np.where(parted, _means(parts, shares), given)
    normals = _led(normals, shares, parts, facets, bends, leads * ~sharp)
    return replace(mesh, normals=normals.T.reshape(-1, 3, 3))


def _means(labels: Ints, vectors: Floats) -> Floats:
    return unit(sum_by(labels, vectors, int(labels.max()) + 1)).take(labels, axis=1)


def _averaged(normals: Floats, shares: Floats, fans: Ints) -> Bools:
    """(3 F,): the normal is about the mean of its fan's faces, so it adds nothing to the shape."""
    means, spreads = _means(fans, shares), np.zeros(len(fans))
    np.maximum.at(spreads, fans, norm(unit(shares) - means))
    averaged: Bools = norm(normals - means) <= SAME_NORMAL + _AVERAGED * spreads[fans]
    return averaged


def _any(labels: Ints, marked: Bools) -> Bools:
    return np.bincount(labels, marked)[labels] > 0


def _on_arcs(mesh: ShadedMesh, normals: Floats, fans: Ints) -> Bools:
    """(3 F,): every edge at the corner's vertex is a circular arc as it is, as on a true sphere."""
    ahead, points = next_side(np.arange(len(fans))), mesh.side_starts()
    along = unit(points.take(ahead, axis=1) - points)
    lopsided = np.abs(dot(along, normals + normals.take(ahead, axis=1)))
    return ~_any(fans, lopsided > SAME_NORMAL)


def _leads(facets: Facets, bends: Bends, smooth: Bools, plain: Bools) -> Floats:
    """(2, B): from 0 to 1, how much each facet decides the normal along the bend."""
    ratios = bends.widths / bends.widths[::-1]
    goes_on = _supported(bends, np.broadcast_to(ratios.max(axis=0) < _PLAIN_RATIO, ratios.shape))
    needed = np.where(plain & ~goes_on, _PLAIN_RATIO, _DOUBTED_RATIO)
    needed = np.where(facets.polygonal[bends.facets], needed, _TRIANGLE_RATIO)
    # Only a cap has many neighbours that meet it smoothly.
    count = len(facets.areas)
    borders = np.unique((bends.facets * count + bends.facets[::-1])[:, smooth]) // count
    caps = np.bincount(borders, minlength=count)[bends.facets] > _MOST_NEIGHBOURS
    needed = np.where(caps & ~caps[::-1] & plain, _CAP_RATIO, needed)
    return np.clip(4 * (ratios / needed - 1), 0, 1)


def _supported(bends: Bends, counted: Bools) -> Bools:
    """(2, B): the facet has another of the counted bends, which turns on in the same direction."""
    count = int(bends.facets.max()) + 1
    keys = bends.facets.min(axis=0) * count + bends.facets.max(axis=0)
    border = np.unique(keys, return_inverse=True)[1]
    lengths = np.bincount(border, bends.lengths)[border]
    counted = counted & (np.abs(bends.angles) < _STEEP)
    # Ridges and valleys are summed apart.
    owners = 2 * bends.facets + (bends.angles < 0)
    turns, along = counted * np.abs(bends.angles) * bends.lengths, np.zeros(owners.shape)
    for i, j in zip(*np.triu_indices(3), strict=True):
        axes = bends.directions[i] * bends.directions[j]
        sums = np.bincount(owners.ravel(), (axes * turns).ravel())
        along += sums[owners] * (axes * (1 + (i != j)))
    supported: Bools = along > (counted + _SUPPORT) * (np.abs(bends.angles) * lengths)
    return supported


def _creases(
    topology: Topology, facets: Facets, bends: Bends, sharp: Bools, plain: Bools, leads: Floats
) -> Bools:
    """(B,): the given creases, and the bends of a machined shape that no rounding explains."""
    faces = np.repeat(np.arange(len(facets.labels)), 3)
    rims = cap_rims(facets.normals.T, faces, topology.edges.ravel(), topology.edge_count)
    sharp = sharp | (plain & rims[topology.join_edges[bends.joins]])
    angles, polygonal = np.abs(bends.angles), facets.polygonal[bends.facets]
    leading = leads > 0.5
    machined = np.zeros(len(facets.polygonal), bool)
    machined[bends.facets[polygonal & (leading | (sharp & (angles > _STEEP)))]] = True
    lone = ~_supported(bends, ~leading).any(axis=0) & ~leading.any(axis=0)
    abrupt = (
        (angles > _STEEP)
        | ((angles > _ABRUPT) & (leading & polygonal).any(axis=0))
        | ((angles > _SLIGHT) & lone & polygonal.all(axis=0))
    )
    return sharp | (plain & abrupt & machined[bends.facets].any(axis=0))


def _mitres(
    topology: Topology, facets: Facets, bends: Bends, loops: Ints, sharp: Bools, leads: Floats
) -> Bools:
    """(B,): where the strips of a bevel turn a corner, from a crease or from a flat's corner on."""
    count = len(sharp)
    strips = facets.polygonal[bends.facets].all(axis=0)
    strips &= facets.diameters[bends.facets].max(axis=0) > _STRIP * bends.lengths
    pairs = loops % count
    seeds = np.zeros(count, bool)
    seeds[pairs[sharp[pairs[::-1]]]] = True

    # A flat has a corner where two bends that it leads end, and no loop carries on.
    vertices = topology.corners.ravel()[bends.sides]
    loose = np.ones(2 * count, bool)
    loose[loops] = False
    end, bend = np.nonzero(loose.reshape(2, -1) & (leads.max(axis=0) > 0.5))
    leaders = bends.facets[leads.argmax(axis=0)[bend], bend]
    keys, uses = np.unique(
        leaders * topology.vertex_count + vertices[end, bend], return_counts=True
    )
    at_corner = np.isin(vertices, keys[uses > 1] % topology.vertex_count).any(axis=0)
    slender = facets.diameters[bends.facets].min(axis=0) > _STRIP * bends.lengths
    seeds |= at_corner & slender

    seams = components(count, *pairs[:, strips[pairs].all(axis=0)])
    return strips & _any(seams, seeds & strips)


def _led(
    normals: Floats, shares: Floats, fans: Ints, facets: Facets, bends: Bends, leads: Floats
) -> Floats:
    """Normals (3, 3 F) as the mean of the leading facets alone, and of those that are as large."""
    count, own = int(fans.max()) + 1, np.repeat(facets.labels, 3)
    end, bend = np.nonzero(leads)
    leaders, followers = (bends.sides[own, bend] for own in (end, 1 - end))
    most = np.zeros((3, count))
    strength, reach, area = most
    values = leads[end, bend], bends.widths[end, bend], facets.areas[bends.facets[end, bend]]
    for by_fan, by_leader in zip(most, values, strict=True):
        for corners in (leaders, next_side(leaders)):
            np.maximum.at(by_fan, fans[corners], by_leader)
    # A facet may have several corners in one fan; it follows with all of them.
    places = np.unique(fans * len(facets.polygonal) + own, return_inverse=True)[1]
    follows = np.zeros(int(places.max()) + 1, bool)
    follows[places[followers]] = follows[places[next_side(followers)]] = True
    heard = (facets.diameters[own] > reach[fans] / 2) & (facets.areas[own] > area[fans] / 8)
    led = _means(fans, shares * heard * ~follows[places])
    strength = strength[fans] * (norm(led) > 0.5)
    return unit(normals + strength * (led - normals))
