import models
import numpy as np
from rtb.core.bezier.basis import barycentric, lattice
from rtb.core.conversion.conversion import convert
from rtb.core.meshing.tessellation import tessellate
from rtb.core.placement.orientation import placed


def test_a_mirrored_result_faces_outward_and_still_matches_its_original():
    result = convert(models.capped_cylinder(), 3, tolerance=1e-2).surface
    mirrored = placed(result, np.diag([-1.0, 1, 1, 1]))
    before, after = tessellate(result, 3), tessellate(mirrored, 3)
    volumes = [np.linalg.det(mesh.vertices[mesh.triangles]).sum() for mesh in (before, after)]
    assert np.allclose(*volumes)
    assert len(after.sharp_edges) == len(before.sharp_edges) > 0
    grid = lattice(4)
    for points, source, domain in zip(
        mirrored.evaluate(grid), mirrored.source, mirrored.domain, strict=True
    ):
        exact = mirrored.original.evaluate(barycentric(grid) @ domain)[source]
        assert np.abs(points - exact).max() <= 1e-2
