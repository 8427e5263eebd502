"""What a solver can select, in Gmsh and in MFEM; and the groups of files that 0.2 wrote.

data/solver_files_0_2 holds `result.json` of data/release_0_1 under other names, as that release
wrote it.
"""

from dataclasses import replace
from pathlib import Path

import models
import numpy as np
import pytest
from rtb.core import RtbError, convert, describe, read, write
from rtb.core.patchwork.combining import subset
from solvers import gmsh_session, in_mfem

DATA = Path(__file__).parent / "data"
NAMES = "Süd side", "a name that is too long for a cell, " * 4


def physical_groups(path):
    with gmsh_session(path) as model:
        return {
            model.getPhysicalName(*group): model.getEntitiesForPhysicalGroup(*group).tolist()
            for group in model.getPhysicalGroups()
        }


def test_parts_bodies_and_named_faces(tmp_path):
    valve, found = convert(read(models.ROOT / "examples/valve.step", 0.5), 2).surface, {}
    for groups in (None, "parts", "bodies", "faces"):
        write(valve, tmp_path / "a.msh", groups=groups, split=False)
        found[groups] = physical_groups(tmp_path / "a.msh")
    assert found[None] == found["parts"]
    assert list(found["parts"]) == ["Body", "Bonnet", "Bolt", "Stem", "Wheel"]
    bolts = [found["bodies"].pop(f"Bolt {number}") for number in range(1, 7)]
    assert sorted(np.concatenate(bolts)) == found["parts"].pop("Bolt")
    assert found["bodies"] == found["parts"]
    for name, x in ("inlet", -66), ("outlet", 66):
        (tag,) = found["faces"].pop(name)
        np.testing.assert_allclose(
            valve.evaluate([0.3, 0.3])[valve.faces.numbers == tag - 1, 0, 0], x
        )
    assert all(name == f"face {tag - 1}" for name, (tag,) in found["faces"].items())
    with pytest.raises(RtbError, match="parts, bodies, faces, not 'edges'"):
        write(valve, tmp_path / "a.msh", groups="edges")


def test_mfem_reads_both_kinds_of_file_and_selects_by_group(tmp_path):
    paths, expected = [], []
    for order in range(1, 11):
        ball = convert(models.sphere(), order, max_size=0.9, valid_elements=True).surface
        ball = replace(ball, groups=(ball.source < 3) * 1, group_names=NAMES)
        areas = [describe(subset(ball, np.flatnonzero(ball.groups == g))).area for g in (0, 1)]
        figures = {"order": order, "vertices": ball.topology.vertex_count}
        expected += [figures | {"areas": pytest.approx(areas, rel=2e-2)}] * 2  # its rule is low
        for name, cells in (f"{order}.msh", None), (f"{order}.vtu", "lagrange"):
            write(ball, tmp_path / name, cells=cells, groups="faces")
            paths.append(tmp_path / name)
    assert in_mfem(paths) == expected
    assert set(read(paths[-1]).group_names) == set(NAMES)


@pytest.mark.parametrize("name", ["lagrange.vtu", "bezier.vtu", "elements.msh"])
def test_files_of_release_0_2_keep_their_groups(name):
    stored, surface = read(DATA / "release_0_1/result.json"), read(DATA / "solver_files_0_2" / name)
    assert surface.notes == ()
    for group, whole in enumerate(NAMES):
        (own,) = (n for n, each in enumerate(surface.group_names) if each[:100] == whole[:100])
        assert surface.group_names[own] == whole or name.endswith(".msh")
        np.testing.assert_allclose(
            surface.evaluate([0.3, 0.2])[surface.groups == own],
            stored.evaluate([0.3, 0.2])[stored.groups == group],
            atol=1e-12,
        )
