"""Meshes of a part that Open CASCADE builds, judged by what the part is known to be."""

import chords
import numpy as np
import oracles
import pytest
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepGProp import BRepGProp
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS
from rtb.core import convert, read, tessellate

BOX, FILLET = np.array([60, 40, 10]), 2
HOLES = {(20, 20): 8, (45, 15): 0.05}


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    """A box with every edge filleted, and a large and a tiny hole; also its volume."""
    box = BRepPrimAPI_MakeBox(*BOX.tolist()).Shape()
    fillet, edges = BRepFilletAPI_MakeFillet(box), TopExp_Explorer(box, TopAbs_EDGE)
    while edges.More():
        fillet.Add(FILLET, TopoDS.Edge(edges.Current()))
        edges.Next()
    shape = fillet.Shape()
    for centre, radius in HOLES.items():
        drill = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(*centre, -1), gp_Dir(0, 0, 1)), radius, 12)
        shape = BRepAlgoAPI_Cut(shape, drill.Shape()).Shape()
    path, writer = tmp_path_factory.mktemp("cad") / "plate.step", STEPControl_Writer()
    writer.Transfer(shape, STEPControl_AsIs)
    writer.Write(str(path))
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties)
    return convert(read(path, 2e-4), tolerance=2e-4).surface, properties.Mass()


def heights_above_plate(points):
    beyond = np.abs(points - BOX / 2) - (BOX / 2 - FILLET)
    outside = np.linalg.norm(beyond.clip(min=0), axis=-1) + beyond.max(axis=-1).clip(max=0) - FILLET
    drilled = [r - np.linalg.norm(points[..., :2] - centre, axis=-1) for centre, r in HOLES.items()]
    return np.max([outside, *drilled], axis=0)


@pytest.mark.parametrize("deflection", [0.2, 0.005])
def test_the_mesh_is_closed_outward_and_within_the_deflection(plate, deflection):
    surface, volume = plate
    mesh = tessellate(surface, deflection=deflection)
    assert oracles.is_closed(mesh.triangles) and oracles.euler(mesh) == 2 - 2 * len(HOLES)
    assert oracles.mesh_volume(mesh) == pytest.approx(volume, rel=deflection / 10)
    assert chords.tilts(mesh).max() < 61
    x = oracles.grid(6)
    points = np.c_[1 - x.sum(axis=1), x] @ mesh.vertices[mesh.triangles]
    assert np.abs(heights_above_plate(points)).max() <= deflection + 2e-4


def test_only_the_rims_of_the_holes_are_sharp_and_both_are_round(plate):
    mesh = tessellate(plate[0])
    ends, counts = mesh.vertices[mesh.sharp_edges], []
    for centre, radius in HOLES.items():
        on_rim = np.abs(np.linalg.norm(ends[..., :2] - centre, axis=2) - radius) < 1e-3
        counts.append(on_rim.all(axis=1).sum())
    assert sum(counts) == len(ends) and min(counts) >= 2 * 18
    smooth = ~np.isin(mesh.triangles, mesh.sharp_edges)
    np.testing.assert_allclose(mesh.corner_normals[smooth], mesh.normals[mesh.triangles[smooth]])
    assert chords.dihedrals(mesh).max() <= 20


def test_triangles_and_quads_keep_to_their_cad_face(plate):
    surface = plate[0]
    mesh = tessellate(surface, quads=True)
    faces = surface.faces.numbers[mesh.patches]
    assert len(set(faces)) == 6 + 12 + 8 + len(HOLES)
    assert len(mesh.pairs) > 100 and (faces[mesh.pairs[:, 0]] == faces[mesh.pairs[:, 1]]).all()
    on_top = (np.abs(mesh.vertices[mesh.triangles, 2] - BOX[2]) < 1e-6).all(axis=1)
    np.testing.assert_array_equal(faces == faces[on_top][0], on_top)
