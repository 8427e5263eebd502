import numpy as np
import pytest
from rtb.core import RtbError
from rtb.core.bezier.basis import lattice
from rtb.core.sources import primitives

GRID = lattice(9)


def enclosed_volume(surface):
    """Of the polyhedron through each patch's corners and centre: positive if it faces outward."""
    a, b, c, centre = surface.evaluate([(0, 0), (1, 0), (0, 1), (1 / 3, 1 / 3)]).swapaxes(0, 1)
    return sum((np.cross(p, q) * centre).sum() for p, q in ((a, b), (b, c), (c, a))) / 6


@pytest.mark.parametrize("make", [primitives.octant, primitives.sphere])
def test_spheres_are_exact(make):
    assert np.abs(np.linalg.norm(make().evaluate(GRID), axis=-1) - 1).max() < 1e-15


def test_torus_is_exact():
    x, y, z = primitives.torus(2, 0.5).evaluate(GRID).T
    assert np.abs(np.hypot(np.hypot(x, y) - 2, z) - 0.5).max() < 1e-14


def test_cylinder_is_exact():
    x, y, z = primitives.cylinder().evaluate(GRID).T
    assert np.abs(np.maximum(np.hypot(x, y), np.abs(z)) - 1).max() < 1e-15


@pytest.mark.parametrize(
    ("make", "euler"), [(primitives.sphere, 2), (primitives.cylinder, 2), (primitives.torus, 0)]
)
def test_solids_are_closed_and_face_outward(make, euler):
    surface = make()
    topology = surface.topology
    assert (topology.valence == 2).all()
    assert topology.opposed.all()
    assert topology.vertex_count - topology.edge_count + len(surface) == euler
    assert enclosed_volume(surface) > 0


@pytest.mark.parametrize("degree", [1, 4, 40])
def test_flat_patch_is_flat_and_faces_up(degree):
    surface = primitives.flat_patch(degree)
    a, b, c, middle = surface.evaluate([(0, 0), (1, 0), (0, 1), (0.25, 0.5)])[0]
    assert surface.degrees.tolist() == [degree]
    assert np.allclose(middle, (a + b + 2 * c) / 4)
    assert np.cross(b - a, c - a)[2] > 0


def test_bad_sizes_are_refused():
    with pytest.raises(RtbError, match="minor radius"):
        primitives.torus(1, 1)
    with pytest.raises(RtbError, match="degree"):
        primitives.flat_patch(0)
