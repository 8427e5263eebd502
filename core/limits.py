"""Sizes that are refused before anything is allocated. Each lies well above real use."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

MAX_SOURCE_DEGREE = 40  # a tensor patch of degrees (20, 20) is two triangles of degree 40
MAX_TARGET_DEGREE = 30
MAX_PATCHES = 2_000_000
MAX_CONTROL_POINTS = 100_000_000
MAX_DECOMPRESSED_BYTES = 2**30
MAX_TRIANGLES = 50_000_000
# Fourth powers of lengths (squared cross products) must neither overflow nor vanish.
MAX_COORDINATE = 1e50
MAX_ALPHA = 100.0  # beyond it the weight function underflows on most of the triangle
MAX_FILE_BYTES = 2**31
MAX_STEP_DEGREE = 25  # CAD systems built on Open CASCADE read no higher B-spline
MAX_GMSH_ORDER = 10  # Gmsh has no higher triangle
MAX_ELEMENTS = 50_000_000  # of a solver's mesh, whose solids give few patches
MAX_CAD_BYTES = 2**31  # unpacked, with the files that it refers to
MAX_CAD_FACES = 1_000_000  # not counting copies
MAX_MEMBERS = 100_000  # copies of parts, and the assemblies that hold them
MAX_NESTING = 100


def machine_memory() -> float:
    """In bytes, or less within a container. Where the system does not tell, a workstation's."""
    memory = 2.0**36
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            memory = 1024 * kilobytes.value
    else:
        with suppress(OSError, ValueError):
            memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory
