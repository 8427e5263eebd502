import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core.planar.triangulation import Triangulation


def area(z):
    return (z.conj() * np.roll(z, -1, axis=-1)).imag.sum(axis=-1) / 2


def outline(loops):
    points = np.concatenate(loops)
    starts = np.cumsum([0, *map(len, loops)])
    following = np.concatenate(
        [np.roll(np.arange(len(z)), -1) + first for z, first in zip(loops, starts, strict=False)]
    )
    points, nodes = np.unique(points, return_inverse=True)
    ends = np.column_stack([nodes, nodes[following]])
    return Triangulation(points, np.zeros(len(points), int), ends, following)


def assert_fills(plan, expected_area):
    corners = plan.points[plan.starts[plan.triangles]]
    assert area(corners).min() > 0
    assert area(corners).sum() == pytest.approx(expected_area)
    assert_has_no_crack(plan)


def assert_has_no_crack(plan):
    halves = sorted(plan.triangles.ravel())
    inner = set(halves) - set(2 * plan.borders)
    assert len(set(halves)) == len(halves) == len(inner) + len(plan.borders)
    assert inner == {half ^ 1 for half in inner}
    assert (plan.starts[plan.triangles ^ 1] == np.roll(plan.starts[plan.triangles], -1, 1)).all()


def star(random, count, radius):
    angles = (np.arange(count) + random.uniform(0, 0.4, count)) * 2 * np.pi / count
    return radius * random.uniform(0.6, 1, count) * np.exp(1j * angles)


@given(st.integers(0, 2**16), st.integers(0, 6), st.booleans())
def test_polygons_with_holes_get_their_delaunay_triangles(seed, rows, aligned):
    random = np.random.default_rng(seed)
    centres = [complex(i, j) for i in range(rows) for j in range(rows)]
    square = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 4
    holes = [
        centre + (square if aligned else star(random, random.integers(4, 9), 0.45))[::-1]
        for centre in centres
    ]
    loops = [star(random, 30, 30), *holes]
    plan = outline(loops)
    plan.fill(np.array([0]))
    plan.flip()
    assert_fills(plan, sum(map(area, loops)))
    z = plan.points[plan.starts[plan.triangles]]
    facing = np.angle((np.roll(z, -1, 1) - np.roll(z, 1, 1)) / (z - np.roll(z, 1, 1)))
    assert np.bincount(plan.triangles.ravel() // 2, facing.ravel()).max() < np.pi + 1e-6


@given(st.integers(0, 2**16), st.booleans())
def test_long_sides_among_many_nodes_are_kept(seed, touching):
    """Slots between rows of small holes: hardly any slot's side is a Delaunay edge."""
    random = np.random.default_rng(seed)
    slot = np.array([0, 0.1j, 9 + 0.1j, 9])
    slots = [slot + 1j * row for row in range(5)]
    holes = [
        complex(column, row + 0.55) + star(random, random.integers(4, 7), 0.4)[::-1]
        for column in range(10)
        for row in range(5)
        if random.random() < 0.7
    ]
    wedges = [np.array([0, -0.7 - 0.5j, -1])] * touching
    loops = [np.array([-2 - 1j, 11 - 1j, 11 + 6j, -2 + 6j]), *slots, *holes, *wedges]
    plan = outline(loops)
    plan.fill(np.array([0]))
    assert_fills(plan, sum(map(area, loops)))


@given(st.integers(0, 2**16))
def test_a_large_polygon_that_crosses_itself_has_no_crack(seed):
    random = np.random.default_rng(seed)
    loops = [star(random, 90, 10) + random.normal(0, 0.4, 90), star(random, 20, 7)[::-1]]
    plan = outline(loops)
    plan.fill(np.array([0]))
    assert_has_no_crack(plan)


def test_a_hole_may_touch_the_outline():
    loops = [np.array([0, 2, 4, 4 + 4j, 4j]), np.array([2, 1 + 1j, 2 + 2j, 3 + 1j])]
    plan = outline(loops)
    plan.fill(np.array([0]))
    plan.flip()
    assert_fills(plan, 14)


@given(st.floats(0.5, 0.995), st.floats(0, 1.5), st.floats(0, 0.9))
def test_no_arc_of_a_ring_closes_a_corner(radius, twist, offset):
    quarters = np.arange(4) * np.pi / 2
    centre = offset * (1 - radius)
    plan = outline([np.exp(1j * quarters), centre + radius * np.exp(1j * (twist - quarters))])
    centres = dict(enumerate([0] * 4 + [centre] * 4))

    def arcs(edges):
        middle = np.array([centres[edge] for edge in edges])
        start, end = plan.points[plan.ends(edges)].T - middle
        return middle, start, np.angle(end / start)

    def bend(edges):
        middle, start, angle = arcs(edges)
        tip = start * np.exp(0.5j * angle) / np.cos(angle / 2)
        plan.bend(edges, (middle + np.array([start, tip, start * np.exp(1j * angle)])).T)

    def split(edges, fractions):
        middle, start, angle = arcs(edges)
        halves = plan.split(edges, middle + start * np.exp(1j * angle * fractions))
        centres.update(zip(halves.ravel(), np.repeat(middle, 2), strict=True))
        bend(halves.ravel())

    bend(plan.borders)
    while len((wanted := plan.untangle())[0]):
        split(*wanted)

    _, start, angle = arcs(plan.borders)
    caps = (np.abs(start) ** 2 * (angle - np.sin(angle)) / 2).sum()
    assert_fills(plan, np.pi * (1 - radius**2) - caps)
    halves = plan.triangles
    turning = np.zeros(plan.edge_count)
    turning[plan.borders] = angle / 2
    chords, half_turn = plan.chords(halves), np.exp(1j * turning[halves // 2])
    corners = np.angle(-np.roll(chords * half_turn, 1, axis=1) / (chords / half_turn))
    assert corners.min() > 0
    assert len(halves) < 30 / np.sqrt((1 - radius) * (1 - offset))
