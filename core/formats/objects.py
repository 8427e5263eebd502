"""What a mesh file's objects stand for: a CAD model's parts, its bodies or its faces."""

from dataclasses import replace

import numpy as np

from ..meshing.mesh import Mesh, labelled
from ..patchwork.faces import Label
from ..patchwork.surface import Surface
from .elements.groups import regrouped


def with_objects(mesh: Mesh, surface: Surface, groups: str | None) -> Mesh:
    """A mesh of this surface, with an object for each copy of a part, or else for each group."""
    faces = surface.faces
    if groups in (None, "parts") or faces is None:
        return labelled(mesh, faces)
    grouped, legend = regrouped(surface, groups), faces.legend or (Label(),)
    labels = 0 if faces.labels is None else faces.labels
    kinds, rows = np.unique(grouped.groups * len(legend) + labels, return_inverse=True)
    own = tuple(
        Label(group, grouped.group_names[group], colour=legend[label].colour)
        for group, label in (divmod(kind, len(legend)) for kind in kinds.tolist())
    )
    return replace(mesh, labels=rows[mesh.patches], legend=own)
