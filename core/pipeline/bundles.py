"""Small parts meshed as one surface, so that they share the cost of numpy's calls.

Each part is moved to the origin and scaled until its own deflection is 1. They overlap there,
which harms nothing: a CAD model's joins come from its topology.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Steps
from ..conversion.options import Options
from ..conversion.unchanged import stays_unchanged
from ..meshing.density import chosen_density
from ..meshing.mesh import Mesh
from ..meshing.tessellation import tessellate_steps
from ..meshing.together import split_mesh
from ..patchwork.combining import common_origin, concatenate, owners_of
from ..patchwork.surface import Surface

_MOST_PATCHES = 1000  # a larger part gains nothing
_FARTHEST = 1e3  # sizes from the origin: beyond, the rounding of its coordinates must be minded


def fit_kind(surface: Surface, options: Options) -> Hashable:
    """Equal for the parts that can be converted together, and None for one that cannot."""
    return int(surface.degrees.max()) if stays_unchanged(surface, options) else None


def mesh_kind(surface: Surface, density: Mapping[str, Any]) -> Hashable:
    """Likewise for meshing."""
    if density.get("resolution") is not None or not _is_plain(surface):
        return None
    own = chosen_density(surface, density.get("deflection"), density.get("angle"))
    rest = sorted((k, v) for k, v in density.items() if k not in ("deflection", "angle"))
    return own.angle, tuple(rest), surface.original is None


def mesh_bundle(
    surfaces: Sequence[Surface], densities: Sequence[Mapping[str, Any]]
) -> Steps[list[Mesh]]:
    each = [
        chosen_density(surface, own.get("deflection"), own.get("angle"))
        for surface, own in zip(surfaces, densities, strict=True)
    ]
    units = np.array([own.deflection for own in each])
    moves, small = _normalised(surfaces, units)
    whole, owners = concatenate(small), owners_of(small)
    if small[0].original is not None:
        whole = replace(whole, origin=common_origin(small))
    angle = float(np.degrees(each[0].angle)) if each[0].angle < np.inf else None
    density: dict[str, Any] = {**densities[0], "deflection": 1.0, "angle": angle}
    mesh = yield from tessellate_steps(whole, **density, owners=owners)
    return [
        replace(
            own,
            vertices=(own.vertices - move[:3, 3]) * unit,
            errors=None if own.errors is None else own.errors * unit,
            node_uvs=own.node_uvs * (unit if density.get("true_uvs") else 1),
        )
        for own, move, unit in zip(split_mesh(mesh, owners, len(small)), moves, units, strict=True)
    ]


def _is_plain(surface: Surface) -> bool:
    faces = surface.faces
    if faces is None or faces.maps is None or faces.maps.textured or faces.skipped or faces.rough:
        return False
    is_near = np.abs(surface.extent).max() < _FARTHEST * surface.size
    return len(surface) <= _MOST_PATCHES and is_near


def _normalised(surfaces: Sequence[Surface], units: Floats) -> tuple[Floats, list[Surface]]:
    moves = np.tile(np.eye(4), (len(units), 1, 1))
    moves[:, :3, 3] = [-surface.extent.mean(axis=0) for surface in surfaces]
    moves[:, :3] /= units[:, None, None]
    return moves, [surface.transformed(move) for surface, move in zip(surfaces, moves, strict=True)]
