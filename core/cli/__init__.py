"""The command line: `rtb ...` from pip, and `blender -c rtb ...` from the extension."""

from .commands import main

__all__ = ["main"]
