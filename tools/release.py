"""Builds the extension zips and the wheel. Runs in an environment that has bpy."""

import argparse
import importlib.util
import platform
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from environments import ENVIRONMENTS, ROOT, SCIPY, copy_package, run

# Blender's name for each platform, and the wheel tags that run on it.
PLATFORMS = {
    "linux-x64": ("manylinux2014_x86_64", "manylinux_2_28_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_12_0_arm64",),
    "macos-x64": ("macosx_11_0_x86_64",),
}


def this_platform() -> str:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def scipy_wheel(python: str, target: str) -> Path:
    """Without its dependencies: a bundled numpy would shadow Blender's for every extension."""
    folder = ENVIRONMENTS / "wheels" / f"{SCIPY[python].replace('==', '-')}-{python}-{target}"
    if not any(folder.glob("*.whl")):
        tags = [f"--platform={tag}" for tag in PLATFORMS[target]]
        options = ["--quiet", "--no-deps", "--only-binary=:all:", f"--python-version={python}"]
        run(sys.executable, "-m", "pip", "download", *options, *tags, "-d", folder, SCIPY[python])
    return next(folder.glob("*.whl"))


def blenders_builder() -> Path:
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        raise SystemExit("bpy is missing: run `python tools/dev.py build`")
    return next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))


def build_zip(python: str, target: str, folder: Path) -> None:
    manifest = (ROOT / "blender_manifest.toml").read_text("utf-8")
    version = tomllib.loads(manifest)["version"]
    output = folder / f"rtb-{version}-{target}-py{python.replace('.', '')}.zip"
    wheel = scipy_wheel(python, target)
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch, "rtb")
        copy_package(stage)
        shutil.copy(ROOT / "LICENSE", stage)
        (stage / "wheels").mkdir()
        shutil.copy(wheel, stage / "wheels")
        added = f'platforms = ["{target}"]\nwheels = ["./wheels/{wheel.name}"]\n'
        (stage / "blender_manifest.toml").write_text(added + manifest, "utf-8")
        builder = sys.executable, blenders_builder()
        run(*builder, "build", "--source-dir", stage, "--output-filepath", output)
        run(*builder, "validate", output)


def build_wheel(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch, "rtb")
        copy_package(stage)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, stage)
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, stage)


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py build", description=__doc__)
    parser.add_argument(
        "--platform", choices=[*PLATFORMS, "this"], help="only this platform's zips"
    )
    parser.add_argument("--python", choices=list(SCIPY), help="only the zips for this Python")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="default: dist/")
    arguments = parser.parse_args()
    only = this_platform() if arguments.platform == "this" else arguments.platform
    if only not in (None, *PLATFORMS):
        parser.error(f"there is no zip for {only}")
    folder = arguments.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    for python in [arguments.python] if arguments.python else SCIPY:
        for target in [only] if only else PLATFORMS:
            # Blender for Intel Macs ended before Python 3.13.
            if (python, target) != ("3.13", "macos-x64"):
                build_zip(python, target, folder)
    build_wheel(folder)
    print(f"Built into {folder}:", *sorted(path.name for path in folder.glob("rtb*")), sep="\n  ")


if __name__ == "__main__":
    main()
