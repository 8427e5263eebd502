"""The release's number."""

import tomllib
from importlib import metadata
from pathlib import Path


def version() -> str:
    """From the manifest, which the extension and a checkout have; else from what pip installed."""
    manifest = Path(__file__).parents[2] / "blender_manifest.toml"
    if manifest.is_file():
        return str(tomllib.loads(manifest.read_text("utf-8"))["version"])
    try:
        return metadata.version("rtb-patches")
    except metadata.PackageNotFoundError:  # a bare copy of the sources
        return "unknown"
