"""Imports run one way, as docs/architecture.md says."""

import ast
import re
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name

import rtb.core
from models import ROOT

LAYERS = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)
LAYERS = LAYERS[: LAYERS.index("doors") + 1]
TOPS = "core", "rtb_addon"
DOORS = ["basics", "files", "hosting", "results", "sources"]


def imports(path):
    package = ".".join(("rtb", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def layer(name):
    return LAYERS.index(name) if name in LAYERS else -1


def test_the_core_imports_only_numpy_scipy_and_its_own_earlier_layers():
    for path in (ROOT / "core").rglob("*.py"):
        own = path.relative_to(ROOT / "core").parts[0]
        assert own in LAYERS or own.endswith(".py")
        for name, relative in imports(path):
            parts = name.split(".")
            if relative:
                assert parts[1] == "core", path
                assert own == "__init__.py" or layer(parts[2]) <= layer(own), (path, name)
            else:
                allowed = {"OCP"} if path.parent.name == "kernel" else {"numpy", "scipy"}
                assert parts[0] in {*allowed, *sys.stdlib_module_names}, (path, name)


def module_name(path):
    return ".".join(("rtb", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(
        ".__init__"
    )


def test_no_modules_import_each_other_not_even_for_types():
    paths = {module_name(path): path for top in TOPS for path in (ROOT / top).rglob("*.py")}
    graph = {}
    for module, path in paths.items():
        named = {name if name in paths else name.rpartition(".")[0] for name, _ in imports(path)}
        graph[module] = named & paths.keys() - {module}
    assert len(tuple(TopologicalSorter(graph).static_order())) == len(paths)


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {module_name(path) for top in TOPS for path in (ROOT / top).rglob("__init__.py")}
    assert set(listed["packages"]) == found | {"rtb"}


def test_the_blender_layer_can_load_under_any_name_and_starts_no_threads():
    for path in (ROOT / "rtb_addon").rglob("*.py"):
        for name, relative in imports(path):
            assert relative or name.split(".")[0] not in {"rtb", "scipy", "threading"}, (path, name)


def test_the_blender_layer_enters_the_core_by_its_doors_and_needs_all_that_they_hold():
    paths = (ROOT / "rtb_addon").rglob("*.py")
    used = {name for path in paths for name, _ in imports(path) if name.startswith("rtb.core")}
    doors = [import_module(f"rtb.core.doors.{name}") for name in DOORS]
    assert used == {f"{door.__name__}.{name}" for door in doors for name in door.__all__}


def test_doors_only_gather_names():
    paths = sorted((ROOT / "core" / "doors").glob("[!_]*.py"))
    assert [path.stem for path in paths] == DOORS
    for path in paths:
        docstring, *gathering, listed = ast.parse(path.read_text("utf-8")).body
        assert isinstance(docstring, ast.Expr), path
        assert all(isinstance(node, ast.ImportFrom) for node in gathering), path
        names = {alias.name for node in gathering for alias in node.names}
        assert names == set(ast.literal_eval(listed.value)), path


def test_public_names_stay():
    released = {"approximate", "approximate_curve", "approximate_c1_pair", "convert", "describe"}
    released |= {"make_surface", "read", "tessellate", "write"}
    released |= {"Mesh", "Report", "Result", "Surface", "RtbError", "ConvergenceError"}
    assert released <= {name for name in rtb.core.__all__ if hasattr(rtb.core, name)}
