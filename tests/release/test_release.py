"""What users get: the zip, the wheel, a git URL and the demo. These tests download packages."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from matplotlib.image import imread
from models import ROOT

SITE = Path(sysconfig.get_path("platlib"))
SOURCES = {"__init__.py"} | {
    path.relative_to(ROOT).as_posix()
    for folder in ("core", "rtb_addon")
    for path in (ROOT / folder).rglob("*.py")
}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def packages_without(folder, *hidden):
    """A folder of links to the installed packages, but for some, and for the checkout."""
    folder.mkdir()
    for entry in SITE.iterdir():
        if not entry.name.startswith((*hidden, "rtb", "__editable__")):
            (folder / entry.name).symlink_to(entry)
    return str(folder)


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    python = "{}.{}".format(*sys.version_info)
    run(
        sys.executable,
        ROOT / "tools/release.py",
        "--platform=this",
        f"--python={python}",
        "--output",
        folder,
    )
    return folder


def test_the_zip_holds_only_what_users_need(dist):
    with zipfile.ZipFile(next(dist.glob("*.zip"))) as archive:
        names = {name for name in archive.namelist() if not name.endswith("/")}
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
    (wheel,) = manifest["wheels"]
    assert wheel.startswith("./wheels/scipy-")
    assert names == SOURCES | {"LICENSE", "blender_manifest.toml", wheel[2:]}
    assert (
        manifest["version"]
        == tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    )


def test_the_zip_works_in_a_blender_without_scipy(dist, tmp_path):
    user = tmp_path / "user"
    user.mkdir()
    settings = {
        "BLENDER_USER_RESOURCES": str(user),
        "PYTHONPATH": packages_without(tmp_path / "site", "scipy"),
    }
    script = Path(__file__).with_name("installed_extension.py")
    archive, output = next(dist.glob("*.zip")), tmp_path / "meshes.json"
    run(sys.executable, "-S", script, archive, output, env={**os.environ, **settings}, cwd=tmp_path)
    results = json.loads(output.read_text())
    assert Path(results["scipy"]).is_relative_to(user)
    for shape, euler in (("sphere", 2), ("torus", 0)):
        mesh = SimpleNamespace(**{name: np.array(value) for name, value in results[shape].items()})
        assert oracles.is_closed(mesh.triangles)
        assert oracles.euler(mesh) == euler
        assert oracles.mesh_volume(mesh) > 0
        radii, heights = np.hypot(*mesh.vertices.T[:2]), mesh.vertices[:, 2]
        gaps = (
            np.hypot(radii, heights) - 1
            if shape == "sphere"
            else np.hypot(radii - 0.75, heights) - 0.25
        )
        assert np.abs(gaps).max() <= mesh.max_error < 1e-3


def test_the_wheel_holds_only_the_package(dist):
    with zipfile.ZipFile(next(dist.glob("*.whl"))) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == {f"rtb/{name}" for name in SOURCES}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_pip_gives_a_working_command(origin, dist, tmp_path):
    requirement = next(dist.glob("*.whl"))
    if origin == "git":
        # A repository of the files as they are now, committed or not.
        clone = tmp_path / "clone"
        shutil.copytree(
            ROOT, clone, ignore=shutil.ignore_patterns(".*", "dist", "build", "out", "*.egg-info")
        )
        git = "git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.org"
        for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
            run(*git, *command)
        requirement = f"git+{clone.as_uri()}"
    environment = tmp_path / "environment"
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    settings = {**os.environ, "PYTHONPATH": packages_without(tmp_path / "site", "bpy")}
    run(environment / "bin/python", "-m", "pip", "install", requirement, env=settings, cwd=tmp_path)
    arguments = "convert", ROOT / "examples/example1.json", "-o", "fit.ply", "--json"
    report = json.loads(run(environment / "bin/rtb", *arguments, env=settings, cwd=tmp_path))
    assert round(report["max_error"], 3) == 0.134


def test_the_demo(tmp_path):
    printed = run(sys.executable, ROOT / "tools/demo.py", "--output", tmp_path)
    assert "0.001, met" in printed
    assert "0.1344 measured" in printed
    assert (tmp_path / "demo.blend").stat().st_size > 100_000
    assert np.ptp(imread(tmp_path / "demo.png")[..., :3], axis=2).max() > 0.3  # the error's colours
