"""Patch files and mesh files. A path's extension picks the format."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path

from ..errors import RtbError
from ..meshing.mesh import Mesh
from ..patchwork.surface import Surface
from .bpt import read_bpt
from .bv import read_bv, write_bv
from .files import write_atomically
from .meshes import write_obj, write_ply
from .native import read_native, write_native

_READERS: Mapping[str, Callable[[Path], Surface]] = {
    ".json": read_native,
    ".bv": read_bv,
    ".bpt": read_bpt,
}
_PATCH_WRITERS: Mapping[str, Callable[[Surface], Iterable[bytes]]] = {
    ".json": write_native,
    ".bv": write_bv,
}
_MESH_WRITERS: Mapping[str, Callable[[Mesh], Iterable[bytes]]] = {
    ".obj": write_obj,
    ".ply": write_ply,
}

READ_SUFFIXES = (".json", ".bv", ".bpt", ".vtu", ".obj")
PATCH_SUFFIXES = (".json", ".bv", ".vtu", ".step", ".stp")
MESH_SUFFIXES = tuple(_MESH_WRITERS)


def read(path: str | PathLike[str]) -> Surface:
    """The patches in a file. What was skipped or is in doubt is in the result's `notes`."""
    path = Path(path)
    return _READERS[path.suffix.lower()](path)


def write(item: Surface | Mesh, path: str | PathLike[str], *, unit: str = "mm") -> None:
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _MESH_WRITERS:
        if isinstance(item, Surface):
            from ..meshing.tessellation import tessellate

            item = tessellate(item)
        write_atomically(path, _MESH_WRITERS[suffix](item))
    elif isinstance(item, Surface):
        write_atomically(path, _PATCH_WRITERS[suffix](item))
    else:
        raise RtbError(f"{path}: a mesh holds no patches")
