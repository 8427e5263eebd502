"""Builds the extension zips and the wheel. Runs in an environment that has bpy."""

import argparse
import importlib.util
import json
import platform
import re
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from environments import ENVIRONMENTS, KERNEL, ROOT, SCIPY, copy_package, run

# Blender's name for each platform, and the wheel tags that run on it.
PLATFORMS = {
    "linux-x64": ("manylinux2014_x86_64", "manylinux_2_28_x86_64"),
    "windows-x64": ("win_amd64",),
    "windows-arm64": ("win_arm64",),
    "macos-arm64": ("macosx_12_0_arm64",),
    "macos-x64": ("macosx_11_0_x86_64",),
}


@dataclass(frozen=True)
class Edition:
    """One zip. It bundles no numpy, which would shadow Blender's for every extension."""

    python: str
    target: str
    requirements: tuple[str, ...]
    oldest_blender: str | None = None  # if not the manifest's


def editions() -> Iterator[Edition]:
    for python, target in product(SCIPY, PLATFORMS):
        if (python, target) == ("3.11", "windows-arm64"):
            # scipy came to this platform with 1.16, which needs Blender 4.4's numpy.
            yield Edition(python, target, ("scipy==1.16.3",), oldest_blender="4.4.0")
        elif target == "windows-arm64":  # The kernel has no wheel for it.
            yield Edition(python, target, (SCIPY[python],))
        elif target != "macos-x64" or python == "3.11":  # Blender for Intel Macs ended there.
            yield Edition(python, target, (SCIPY[python], *KERNEL))


def this_platform() -> str:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def wheel(requirement: str, python: str, target: str) -> Path:
    folder = ENVIRONMENTS / "wheels" / f"{requirement.replace('==', '-')}-{python}-{target}"
    if not any(folder.glob("*.whl")):
        tags = [f"--platform={tag}" for tag in PLATFORMS[target]]
        options = ["--quiet", "--no-deps", "--only-binary=:all:", f"--python-version={python}"]
        run(sys.executable, "-m", "pip", "download", *options, *tags, "-d", folder, requirement)
    return next(folder.glob("*.whl"))


def blenders_builder() -> Path:
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        raise SystemExit("bpy is missing: run `python tools/dev.py build`")
    return next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))


def manifest_of(edition: Edition, wheels: list[Path]) -> str:
    manifest = (ROOT / "blender_manifest.toml").read_text("utf-8")
    if edition.oldest_blender:
        manifest = re.sub(r'(?<=blender_version_min = ")[\d.]+', edition.oldest_blender, manifest)
    paths = json.dumps([f"./wheels/{path.name}" for path in wheels])
    return f'platforms = ["{edition.target}"]\nwheels = {paths}\n{manifest}'


def build_zip(edition: Edition, folder: Path) -> None:
    wheels = [wheel(each, edition.python, edition.target) for each in edition.requirements]
    manifest = manifest_of(edition, wheels)
    version = tomllib.loads(manifest)["version"]
    output = folder / f"rtb-{version}-{edition.target}-py{edition.python.replace('.', '')}.zip"
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch, "rtb")
        copy_package(stage)
        shutil.copy(ROOT / "LICENSE", stage)
        (stage / "wheels").mkdir()
        for path in wheels:
            shutil.copy(path, stage / "wheels")
        (stage / "blender_manifest.toml").write_text(manifest, "utf-8")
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
    chosen = [
        edition
        for edition in editions()
        if only in (None, edition.target) and arguments.python in (None, edition.python)
    ]
    if not chosen:
        parser.error(f"there is no such zip for {only}")
    folder = arguments.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    for edition in chosen:
        build_zip(edition, folder)
    build_wheel(folder)
    print(f"Built into {folder}:", *sorted(path.name for path in folder.glob("rtb*")), sep="\n  ")


if __name__ == "__main__":
    main()
