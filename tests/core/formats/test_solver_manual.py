"""The blocks of docs/solvers.md run in order, and end in a right solve and a filled volume."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from models import ROOT
from rtb.core import describe, read
from solvers import gmsh_session, solver_python

BLOCKS = re.findall(
    r"^```(sh|python)\n(.*?)^```", (ROOT / "docs/solvers.md").read_text("utf-8"), re.M | re.S
)
# What the manual's solve must satisfy, checked in the same process.
CHECKS = """
import numpy as np
values = heat.GetDataArray()
assert (values[inlet] == 100).all() and -0.1 < values.min() and values.max() < 100.1
rest = mfem.Vector(b.Size())
matrix.Mult(x, rest)
assert np.abs(rest.GetDataArray() - b.GetDataArray()).max() < 1e-4
corners = np.array(mesh.GetVertexArray())
assert np.allclose(corners[[dof for dof in inlet if dof < len(corners)], 1], -30)
"""


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """The folder in which the manual was followed, and all that it printed."""
    folder, printed = tmp_path_factory.mktemp("manual"), ""
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in BLOCKS:
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        if "import mfem" in code:
            command = [solver_python(), "-c", code + CHECKS]
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, code + done.stdout + done.stderr
        printed += done.stdout
    return folder, printed


def test_heat_reaches_the_outlet_and_gmsh_fills_the_body(walked):
    folder, printed = walked
    assert 10 < float(re.search(r"the outlet is at ([\d.]+)", printed)[1]) < 70
    surface = read(folder / "bodies.msh")
    with gmsh_session(folder / "volume.msh") as model:
        names = sorted(model.getPhysicalName(*group) for group in model.getPhysicalGroups(3))
        (kind,) = model.mesh.getElementTypes(3)
        places, weights = model.mesh.getIntegrationPoints(kind, "Gauss4")
        volume = (
            model.mesh.getJacobians(kind, places)[1].reshape(-1, len(weights)) @ weights
        ).sum()
    assert names == ["Elbow"]
    # Flat tetrahedra would miss by a percent, so these have the curved nodes.
    np.testing.assert_allclose(volume, describe(surface).volume, rtol=1e-6)
