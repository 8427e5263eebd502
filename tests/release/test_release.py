"""What users get: the zip, the wheel, a git URL and the demo. These tests download packages."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from collections import Counter
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from matplotlib.image import imread
from models import ROOT

SITE = Path(sysconfig.get_path("platlib"))
VALVE = ROOT / "examples/valve.step"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
KERNEL = ("OCP", "cadquery_ocp")
SQUARE = """v 0 0 0
v 1 0 0
v 0 1 0
v 1 1 0
cstype bspline
deg 1 1
surf 0 1 0 1 1 2 3 4
parm u 0 0 1 1
parm v 0 0 1 1
"""
CORNER = """vp 0 0
vp 0.5 0
vp 0 0.5
cstype bspline
deg 1
curv2 1 2 3 1
parm u 0 0 1 2 3 3
end
"""
SOURCES = {"__init__.py"} | {
    path.relative_to(ROOT).as_posix()
    for folder in ("core", "rtb_addon")
    for path in (ROOT / folder).rglob("*.py")
}


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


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
    wheels = {wheel.removeprefix("./") for wheel in manifest["wheels"]}
    bundled = {Path(wheel).name.split("-")[0] for wheel in wheels}
    assert bundled == {"scipy", "cadquery_ocp_novtk", "cadquery_ocp_proxy"}
    assert names == SOURCES | wheels | {"LICENSE", "blender_manifest.toml"}
    assert manifest["version"] == PROJECT["version"]


def test_the_zips_are_those_that_the_manual_lists(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    built = set()
    for edition in import_module("release").editions():
        has_cad = any("ocp" in requirement for requirement in edition.requirements)
        built.add((edition.target, f"py{edition.python.replace('.', '')}", has_cad))
    manual = (ROOT / "docs/blender.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+-\w+64)` \|(.*)\|.*\| (Yes|No)", manual, re.M)
    assert built == {
        (target, python, cad == "Yes")
        for target, pythons, cad in rows
        for python in re.findall(r"py\d+", pythons)
    }


def test_the_zip_works_in_a_blender_without_scipy_or_the_kernel(dist, tmp_path):
    user = tmp_path / "user"
    user.mkdir()
    settings = {
        "BLENDER_USER_RESOURCES": str(user),
        "PYTHONPATH": packages_without(tmp_path / "site", "scipy", *KERNEL),
    }
    script = Path(__file__).with_name("installed_extension.py")
    archive, output = next(dist.glob("*.zip")), tmp_path / "meshes.json"
    run(
        sys.executable,
        "-S",
        script,
        archive,
        VALVE,
        output,
        env={**os.environ, **settings},
        cwd=tmp_path,
    )
    results = json.loads(output.read_text())
    assert all(Path(library).is_relative_to(user) for library in results["libraries"])
    meshes = Counter(mesh for mesh, _ in results["parts"])
    assert meshes == {"Body": 1, "Bonnet": 1, "Bolt": 6, "Stem": 1, "Wheel": 1}
    assert len({colour for _, colours in results["parts"] for colour in colours}) == 5
    assert results["status"] == 0
    assert (tmp_path / "two.ply").stat().st_size > 100_000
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


def installed(requirement, folder, *hidden):
    """Runs `rtb` from a new environment, which takes what it needs from ours but for `hidden`."""
    environment = folder / "environment"
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    settings = {**os.environ, "PYTHONPATH": packages_without(folder / "site", "bpy", *hidden)}
    run(environment / "bin/python", "-m", "pip", "install", requirement, env=settings, cwd=folder)
    return partial(run, environment / "bin/rtb", env=settings, cwd=folder)


def git_url(folder):
    """A repository of the files as they are now, committed or not."""
    ignored = shutil.ignore_patterns(".*", "dist", "build", "out", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=ignored)
    git = "git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run(*git, *command)
    # Beside a package's name, older pips take no URL without a host.
    return folder.as_uri().replace("file://", "git+file://localhost")


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_pip_gives_a_command_that_converts_step(origin, dist, tmp_path):
    url = git_url(tmp_path / "clone") if origin == "git" else next(dist.glob("*.whl")).as_uri()
    rtb = installed(f"rtb-patches[cad] @ {url}", tmp_path)
    assert rtb("--version").split() == ["rtb", PROJECT["version"]]
    report = json.loads(rtb("convert", shutil.copy(VALVE, tmp_path), "-o", "valve.ply", "--json"))
    assert (report["parts"], report["distinct_parts"], report["open_edges"]) == (10, 5, 0)
    assert report["tolerance_met"]


def test_without_the_kernel_all_else_works_and_cad_gets_the_cure(dist, tmp_path):
    rtb = installed(next(dist.glob("*.whl")), tmp_path, *KERNEL)
    report = json.loads(rtb("convert", ROOT / "examples/example1.json", "-o", "fit.step", "--json"))
    assert round(report["max_error"], 3) == 0.134
    (tmp_path / "square.obj").write_text(SQUARE + "end\n")
    assert json.loads(rtb("info", "square.obj", "--json"))["area"] == pytest.approx(1)
    (tmp_path / "trimmed.obj").write_text(CORNER + SQUARE + "trim 0 3 1\nend\n")
    (requirement,) = PROJECT["optional-dependencies"]["cad"]
    for name in ("fit.step", "trimmed.obj"):
        message = rtb("convert", name, "-o", "refused.ply", status=1)
        assert name in message and f'pip install "{requirement}"' in message
    assert not (tmp_path / "refused.ply").exists()


def test_child_processes_ignore_the_variables_that_blender_ignores(tmp_path):
    (tmp_path / "rtb").symlink_to(ROOT)
    command = (
        sys.executable,
        "-E",
        "-m",
        "rtb.core.cli",
        "info",
        VALVE,
        ROOT / "examples/octant.json",
    )
    settings = {**os.environ, "PYTHONHOME": str(tmp_path / "another-python")}
    report = json.loads(run(*command, "--jobs=2", "--json", env=settings, cwd=tmp_path))
    assert (report["done"], report["failed"]) == (2, 0)


def test_the_demo(tmp_path):
    printed = run(sys.executable, ROOT / "tools/demo.py", "--output", tmp_path, "--width=200")
    assert "0.001, met" in printed
    assert "0.1344 measured" in printed
    assert "10 parts that share 5 meshes" in printed
    assert printed.count("0 folded, 0 open edges") == 5
    assert (tmp_path / "demo.blend").stat().st_size > 100_000
    red, green, blue = imread(tmp_path / "demo.png")[..., :3].T
    assert (red - green).max() > 0.4  # the valve's wheel
    assert (green - blue).max() > 0.3  # the largest errors
