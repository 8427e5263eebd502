"""Imports run one way, as docs/architecture.md says."""

import ast
import sys
from importlib.util import resolve_name

import rtb.core
from models import ROOT

LAYERS = ["bezier", "method", "patchwork", "placement", "planar", "sources", "cad"]
LAYERS += ["conversion", "meshing", "formats", "cli"]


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


def test_the_blender_layer_can_load_under_any_name_and_starts_no_threads():
    for path in (ROOT / "rtb_addon").rglob("*.py"):
        for name, relative in imports(path):
            assert relative or name.split(".")[0] not in {"rtb", "scipy", "threading"}, (path, name)


def test_public_names_stay():
    released = {"approximate", "approximate_curve", "approximate_c1_pair", "convert", "describe"}
    released |= {"make_surface", "read", "tessellate", "write"}
    released |= {"Mesh", "Report", "Result", "Surface", "RtbError", "ConvergenceError"}
    assert released <= {name for name in rtb.core.__all__ if hasattr(rtb.core, name)}
