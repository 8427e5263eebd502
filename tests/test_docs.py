"""The code of today's manual, of the released ones and of the docstrings runs, and links hold."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from models import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
IN_ORDER = "solvers.md"  # its blocks build on each other, and have a test of their own
RELEASED = [ROOT / "tests/data/release_0_1", ROOT / "tests/data/release_0_2"]
MODULES = [
    ".".join(("rtb", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    for path in sorted(ROOT.glob("core/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]
# tests/release does what these do, without touching the checkout.
SET_UP = ("python tools/dev.py", "pip install ")
# pip's bpy is Blender without its executable, so this takes the executable's arguments.
BLENDER = """
import runpy, sys, bpy, rtb
from rtb.rtb_addon.interface.registration import run_command
rtb.register()
match sys.argv[1:]:
    case ["-c", "rtb", *arguments]: sys.exit(run_command(arguments))
    case ["--background", "--python", script]: runpy.run_path(script, run_name="__main__")
    case _: sys.exit(2)
"""


def blocks(language):
    """Each block, with the folder that holds its examples."""
    manuals = [home / "manual.md" for home in RELEASED]
    for page in (*(page for page in PAGES if page.name != IN_ORDER), *manuals):
        text, home = page.read_text("utf-8"), ROOT if page in PAGES else page.parent
        name = page.name if page in PAGES else home.name
        for block in re.finditer(rf"^```{language}\n(.*?)^```", text, re.M | re.S):
            line = text.count("\n", 0, block.start()) + 1
            yield pytest.param(block[1], home, id=f"{name}:{line}")


@pytest.fixture
def home():
    return ROOT


@pytest.fixture
def run(home, tmp_path):
    """Runs a command in a folder that has a copy of the examples."""
    shutil.copytree(home / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = {**os.environ, "PATH": path, "BLENDER": BLENDER}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=settings, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr

    return run


@pytest.mark.parametrize(("code", "home"), list(blocks("python")))
def test_snippets_run(code, run):
    start = "import bpy, rtb; rtb.register()\n" if "bpy" in code else ""
    run(sys.executable, "-c", start + code)


@pytest.mark.parametrize(("script", "home"), [b for b in blocks("sh") if "rtb " in b.values[0]])
def test_commands_run(script, run):
    lines = [line for line in script.splitlines() if not line.startswith(SET_UP)]
    run("bash", "-ec", "\n".join(['blender() { python -c "$BLENDER" "$@"; }', *lines]))


# Release 0.2 has the same ones.
@pytest.mark.parametrize("home", RELEASED[:1], ids=["release_0_1"])
@pytest.mark.parametrize("script", sorted(path.name for path in RELEASED[0].glob("examples/*.py")))
def test_released_examples_run(script, run):
    run(sys.executable, "-c", BLENDER, "--background", "--python", f"examples/{script}")


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_in_docstrings_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module), verbose=False)
    assert attempted and not failed


def test_the_developers_commands_exist():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    usage = subprocess.check_output([sys.executable, ROOT / "tools/dev.py", "--help"], text=True)
    named = set(re.findall(r"python tools/dev\.py (\w+)", text))
    assert named == set(re.search(r"\{(demo.*?)\}", usage)[1].split(","))
    assert "python tools/dev.py test\n" in (ROOT / ".ci/run").read_text("utf-8")


@pytest.mark.parametrize(("text", "home"), list(blocks("json")))
def test_native_files_read(text, run, tmp_path):
    (tmp_path / "shown.json").write_text(text)
    run("rtb", "info", "shown.json")


def test_the_plot_of_example_1_is_drawn(run, tmp_path):
    run(sys.executable, ROOT / "docs/plot_example1.py", "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 10_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / name
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
