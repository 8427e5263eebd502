"""A result made ready for its host. Workers do this, so that the host has only to copy arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..cad.assembly import Colour
from ..conversion.report import Report
from ..errors import RtbError
from ..meshing.mesh import unstretched
from ..patchwork.surface import Surface
from ..pipeline.orders import Built
from ..placement.orientation import placed
from .compact import compressed, expanded
from .flat import FlatMesh, flat_mesh
from .origins import box_of, own_origin, translation


class Stored:
    """A surface or its bytes. The other is made when it is asked for."""

    def __init__(self, given: Surface | bytes) -> None:
        vars(self)["data" if isinstance(given, bytes) else "surface"] = given

    @cached_property
    def surface(self) -> Surface:
        return expanded(self.data)

    @cached_property
    def data(self) -> bytes:
        return compressed(self.surface)


@dataclass(frozen=True, eq=False)
class Kept:
    """A part from a worker. If it was only meshed, it has only its mesh."""

    mesh: FlatMesh  # in the object's coordinates
    origin: Floats  # (3,): where the object's origin lies in the coordinates that were asked for
    patches: Stored | None = None
    report: Report | None = None
    source: Stored | None = None  # what was converted, if that is not the result's original
    colours: tuple[Colour | None, ...] = ()  # of a part that was read

    @property
    def box(self) -> Floats:
        """(2, 3): round the mesh, in the coordinates that were asked for."""
        return box_of(self.mesh.vertices) + self.origin


@dataclass(frozen=True, eq=False)
class Keeper:
    """What a worker does with a part that it has built."""

    stretch: Floats  # (4, 4): from the object's coordinates to those of the fit
    frame: Floats | None = None  # (4, 4): from the source's to the fit's; None without a new fit
    may_move: bool = False  # a far part gets an origin of its own
    keeps_source: bool = False
    source: Callable[[], Surface] | Surface | None = None  # unless the part is read
    colours: tuple[Colour | None, ...] = ()  # the same
    lost_faces: int = 0  # of its file, if that has no other part
    notes: tuple[str, ...] = ()  # the same

    def __call__(self, built: Built) -> Kept:
        assert built.mesh is not None
        mesh = unstretched(built.mesh, self.stretch)
        if self.frame is None or built.result is None:
            return Kept(flat_mesh(mesh, built.surface), np.zeros(3))
        result = built.result
        origin: Floats = np.zeros(3)
        if self.may_move and len(mesh.vertices):
            origin = own_origin(box_of(mesh.vertices))
        move = translation(-self.stretch[:3, :3] @ origin)
        surface = self._with_losses(placed(result.surface, move))
        report = replace(
            result.report,
            skipped_faces=result.report.skipped_faces + self.lost_faces,
            tolerance_met=result.report.tolerance_met and not self.lost_faces,
            notes=(*result.report.notes, *self.notes),
        )
        source = None
        if self.keeps_source and (given := built.part.surface if built.part else self.source):
            given = given() if callable(given) else given
            source = Stored(compressed(self._with_losses(placed(given, move @ self.frame))))
        return Kept(
            flat_mesh(replace(mesh, vertices=mesh.vertices - origin), surface),
            origin,
            Stored(compressed(surface)),
            report,
            source,
            built.part.colours if built.part else self.colours,
        )

    def _with_losses(self, surface: Surface) -> Surface:
        if not self.lost_faces or surface.faces is None:
            return surface
        origin = surface.origin
        if origin and origin.original is not None:
            origin = replace(origin, original=self._with_losses(origin.original))
        faces = replace(surface.faces, skipped=surface.faces.skipped + self.lost_faces)
        return replace(surface, faces=faces, notes=(*surface.notes, *self.notes), origin=origin)


def stored_source(data: bytes, is_result: bool) -> Surface:
    """What a new fit of stored patches starts from."""
    surface = expanded(data)
    if is_result and surface.original is None:
        raise RtbError("its stored patches are damaged: the original is missing")
    return surface.original if is_result and surface.original is not None else surface
