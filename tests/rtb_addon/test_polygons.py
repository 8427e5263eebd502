"""A CAD part as an artist and an engineer get it: polygons, UVs, and materials on its faces."""

import bpy
import gmsh
import numpy as np
import pytest
from assemblies import Product, block, write_assembly
from cad_models import cut, rod
from scenes import open_edges, values, volume


@pytest.fixture
def plate(api, tmp_path):
    """In metres, 0.04 by 0.02 by 0.004. Its hole has the material "inlet"."""
    shape = cut(block(40, 20, 4), rod(3, 6, (10, 10, -1)))
    path = write_assembly(Product("Plate", shape), tmp_path / "plate.step")
    (plate,), _ = api.import_cad(path, polygons=True, true_uvs=True)
    for material in (None, bpy.data.materials.new("inlet")):
        plate.data.materials.append(material)
    for face in plate.data.polygons:
        face.material_index = int(in_hole(face))
    return plate


def in_hole(face):
    return abs(face.normal.z) < 0.1 and np.hypot(face.center.x - 0.01, face.center.y - 0.01) < 4e-3


def test_polygons_have_normals_sharp_edges_seams_and_true_uvs(plate):
    mesh = plate.data
    assert (
        not mesh.validate() and not open_edges(plate) and len(set(values(plate, "rtb_face"))) == 7
    )
    assert volume(plate) == pytest.approx(3200e-9 - 36e-9 * np.pi, 2e-3)
    assert min(len(face.vertices) for face in mesh.polygons) == 4
    assert sum(not in_hole(face) for face in mesh.polygons) <= 8
    for face in mesh.polygons:
        points = np.array([mesh.vertices[v].co for v in face.vertices])
        normals = np.array([mesh.corner_normals[c].vector for c in face.loop_indices])
        inward = (0.01 - points) * (1, 1, 0) / 3e-3
        assert np.abs(normals - (inward if in_hole(face) else np.array(face.normal))).max() < 2e-3
        u, v = np.array([mesh.uv_layers[0].uv[c].vector for c in face.loop_indices], float).T
        assert (u @ np.roll(v, -1) - v @ np.roll(u, -1)) / 2 == pytest.approx(face.area, 0.01)
    sharp, seams = (
        {e.index for e in mesh.edges if getattr(e, n)} for n in ("use_edge_sharp", "use_seam")
    )
    assert len(sharp) >= 12 + 2 * 18 and len(seams - sharp) == 1


def test_a_material_stays_on_its_face_through_every_kind_of_update(api, plate):
    for settings in ({"deflection": 2e-6}, {"quads": True}, {"degree": 4}, {"polygons": True}):
        api.update(plate, **settings)
        assert all(face.material_index == in_hole(face) for face in plate.data.polygons)


def test_a_material_is_a_physical_group_of_well_shaped_elements(api, plate, tmp_path):
    patches = api.report(plate).patches
    report = api.update(plate, degree=3, min_angle=25, max_size=0.008)
    assert report.smallest_angle > 24 and report.crossing_elements == 0
    api.export_patches(plate, tmp_path / "plate.msh")
    gmsh.initialize(interruptible=False)
    try:
        gmsh.open(str(tmp_path / "plate.msh"))
        groups = {
            gmsh.model.getPhysicalName(*group): group for group in gmsh.model.getPhysicalGroups()
        }
        points = gmsh.model.mesh.getNodesForPhysicalGroup(*groups["inlet"])[1].reshape(-1, 3)
    finally:
        gmsh.finalize()
    assert np.hypot(*(points[:, :2] - 0.01).T) == pytest.approx(3e-3, 1e-2)
    assert np.ptp(points, axis=0) == pytest.approx((6e-3, 6e-3, 4e-3), 0.02)

    # Without the limits, it starts again from the patches that were read.
    assert api.update(plate, mode="AUTO", min_angle=0, max_size=0).patches == patches
