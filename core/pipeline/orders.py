"""What is asked of the pipeline for one part, and what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..cad.assembly import Part
from ..cad.kernel.plain import RawPart
from ..conversion.options import Options
from ..conversion.report import Result
from ..meshing.mesh import Mesh
from ..patchwork.surface import Surface

_PATCHES_A_FACE = 16  # on the median part
_BYTES_A_FACE = 2000  # of a raw part: twice the usual, so that only free-form faces count more


@dataclass(frozen=True, eq=False)
class Built:
    part: Part | None  # of a raw part, before the frame
    surface: Surface  # in the frame: the result's, or without a fit the source
    result: Result | None = None
    mesh: Mesh | None = None


@dataclass(frozen=True, eq=False)
class Order:
    """Functions must be the core's own, at the top of a module: a worker calls them."""

    name: str
    source: RawPart | Surface | Result | Callable[[], Surface | Result]
    tolerance: float | None = None  # to read a raw part for, in the frame; None: by its size
    frame: Floats | None = None  # (4, 4): from the source to where it is fitted and meshed
    options: Options | None = None  # None: no fit
    density: Mapping[str, Any] | None = None  # the arguments of `tessellate`; None: no mesh
    then: Callable[[Built], Any] | None = None  # makes what the caller gets, in place of `Built`
    before: Callable[[Surface], Surface] | None = None  # changes the source, after the frame
    size: int = 0  # about how many patches a function gives

    @property
    def faces(self) -> float:
        """A measure of the work."""
        source = self.source.surface if isinstance(self.source, Result) else self.source
        if isinstance(source, RawPart):
            return max(source.face_count, len(source.shapes) / _BYTES_A_FACE)
        return max(
            1.0, (len(source) if isinstance(source, Surface) else self.size) / _PATCHES_A_FACE
        )
