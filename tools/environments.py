"""Virtual environments under .envs/, made on demand. Needs only the standard library."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENTS = ROOT / ".envs"

# What the zips bundle. scipy 1.15 is the last that works with Blender 4.2's numpy.
SCIPY = {"3.11": "scipy==1.15.3", "3.13": "scipy==1.17.1", "3.14": "scipy==1.17.1"}
KERNEL = ("cadquery-ocp-novtk==8.0.1.1.0", "cadquery-ocp-proxy==8.0.1.1.0")
PEERS = ("vtk>=9.7,<10", "gmsh>=4.15,<5", "meshio>=5.3,<6")
TESTS = ("pytest>=8", "pytest-xdist>=3.5", "hypothesis>=6.100", "matplotlib>=3.8", *PEERS)
# MFEM needs numpy 2, which Blender 4 lacks, so the solvers get an environment of their own.
SOLVERS = ("mfem==4.10.0.1", "gmsh>=4.15,<5", "scipy>=1.15")
NETGEN = ("ngsolve==6.2.2608",)
LINTERS = ("ruff==0.17.7", "mypy==2.4.1", "fake-bpy-module-4.2==20260730", "numpy==2.4.6")


@dataclass(frozen=True)
class Blender:
    python: str
    packages: tuple[str, ...]


# pip's bpy accepts a newer numpy than that Blender ships, so it is pinned to what users have.
BLENDERS = {
    "4.5": Blender("3.11", ("bpy==4.5.*", "numpy==1.26.4")),
    "4.2": Blender("3.11", ("bpy==4.2.*", "numpy==1.24.3")),
    "5": Blender("3.13", ("bpy==5.*",)),
}


def run(*command: str | Path, cwd: Path = ROOT) -> None:
    """Run a command; if it fails, exit with its status."""
    status = subprocess.run(command, cwd=cwd, check=False).returncode
    if status:
        raise SystemExit(status)


def find_python(version: str) -> str | None:
    for command in _candidates(version):
        probe = "import sys; print('%d.%d' % sys.version_info[:2], sys.executable)"
        try:
            answer = subprocess.run(
                [*command, "-c", probe], capture_output=True, text=True, check=False
            )
        except OSError:
            continue
        found, _, path = answer.stdout.strip().partition(" ")
        if found == version:
            return path
    return None


def _candidates(version: str) -> Iterator[list[str]]:
    yield from ([sys.executable], [f"python{version}"], ["py", f"-{version}"])
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in sorted(pyenv.glob(f"versions/{version}.*/bin/python"), reverse=True):
        yield [str(python)]
    yield ["uv", "run", "--no-project", "--python", version, "python"]


def environment(name: str, python: str, packages: Sequence[str]) -> Path:
    """The interpreter of an environment that has these packages."""
    folder = ENVIRONMENTS / name
    interpreter = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    record = folder / "installed.txt"
    installed = record.read_text("utf-8").splitlines() if record.exists() else []
    # The first line is the checkout's path: an environment does not survive a move.
    if installed[:1] != [str(ROOT)] or not interpreter.exists():
        shutil.rmtree(folder, ignore_errors=True)
        run(python, "-m", "venv", folder)
        installed = [str(ROOT)]
    if not set(packages) <= set(installed):
        print(f"Installing into {folder}: {' '.join(packages)}", flush=True)
        run(interpreter, "-m", "pip", "install", "--quiet", "--no-compile", *packages)
        record.write_text("\n".join(dict.fromkeys([*installed, *packages])), "utf-8")
    return interpreter


def blender_environment(version: str | None, extras: Sequence[str] = ()) -> Path:
    """Real Blender as a Python module, with this checkout importable as `rtb`."""
    choices = [version] if version else list(BLENDERS)
    for name in choices:
        blender = BLENDERS[name]
        python = find_python(blender.python)
        if python:
            bundled = SCIPY[blender.python], *KERNEL
            packages = [*blender.packages, *bundled, "--editable=.", *extras]
            return environment(f"blender-{name}", python, packages)
    wanted = " or ".join(dict.fromkeys(BLENDERS[name].python for name in choices))
    raise SystemExit(f"Blender's Python module needs Python {wanted}. Install it and try again.")


def announce_solvers(extras: Sequence[str] = ()) -> None:
    """Tell tests and benchmarks which interpreter has the solvers."""
    python = next(filter(None, (find_python(each.python) for each in BLENDERS.values())))
    os.environ["RTB_SOLVER_PYTHON"] = str(environment("solvers", python, [*SOLVERS, *extras]))


def copy_package(target: Path) -> None:
    """The package's source, and nothing else, into a new folder."""
    shutil.rmtree(target, ignore_errors=True)
    for source in (
        ROOT / "__init__.py",
        *ROOT.glob("core/**/*.py"),
        *ROOT.glob("rtb_addon/**/*.py"),
    ):
        copy = target / source.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
