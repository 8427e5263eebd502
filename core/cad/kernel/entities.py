"""A file's entities beside the shapes that they became: their names, and the lost faces."""

from collections.abc import Callable, Iterator
from typing import Any

from OCP.STEPConstruct import STEPConstruct
from OCP.StepRepr import StepRepr_Representation, StepRepr_RepresentationItem
from OCP.StepShape import StepShape_ConnectedFaceSet, StepShape_Face
from OCP.TopAbs import TopAbs_FACE

from .labels import Labels
from .plain import Staged
from .shapes import explore


class StepEntities:
    def __init__(self, session: Any, staged: Staged) -> None:
        self._model, self._staged = session.Model(), staged
        self._process = session.TransferReader().TransientProcess()

    def describe(self, labels: Labels) -> None:
        """Pass on what the kernel's document leaves out."""
        for _, item in self._at(self._staged.named, StepRepr_RepresentationItem):
            if (shape := self._shape(item)) and item.Name() is not None:
                labels.give_name(shape, item.Name().ToCString())
        precisions = self._staged.precisions
        for place, whole in self._at(precisions, StepRepr_Representation):
            for number in range(1, 1 + whole.NbItems()):
                if shape := self._shape(whole.ItemsValue(number)):
                    labels.give_precision(shape, precisions[place])

    def lost(self, has_face: Callable[[Any], bool], is_damaged: bool) -> list[str]:
        """Every face of the file that is in no part, whatever the reason."""

        def arrived(face: Any) -> bool:
            shape = self._shape(face)
            return bool(shape) and any(map(has_face, explore(shape, TopAbs_FACE)))

        # The bindings give the same object for an entity while that is alive.
        faces = dict(self._at(self._staged.faces, StepRepr_RepresentationItem))
        numbers = {id(face): self._staged.faces[place] for place, face in faces.items()}
        lost, held = [], set()
        for place, shell in self._at(self._staged.shells, StepShape_ConnectedFaceSet):
            for number in range(1, 1 + (0 if shell.CfsFaces() is None else shell.NbCfsFaces())):
                face = shell.CfsFacesValue(number)
                if id(face) in numbers:
                    held.add(id(face))
                elif not arrived(face):
                    lost.append(f"face {number} of the shell #{self._staged.shells[place]}")
        missing = [face for face in faces.values() if not arrived(face)]
        # Triangles beside exact faces are a second form of those, unless some became a part.
        triangles = [face for face in faces.values() if not isinstance(face, StepShape_Face)]
        minds_triangles = len(triangles) == len(faces) or any(map(arrived, triangles))
        for face in missing:
            # A face in no shell serves a drawing or a dimension, unless its shell is broken.
            exact = isinstance(face, StepShape_Face)
            if (id(face) in held or is_damaged) if exact else minds_triangles:
                lost.append(f"the face #{numbers[id(face)]}")
        return lost

    def _at(self, places: Any, kind: type) -> Iterator[tuple[int, Any]]:
        """Broken syntax can make the kernel count otherwise, so each entity's kind is checked."""
        count = self._model.NbEntities()
        entities = ((place, self._model.Value(place)) for place in places if place <= count)
        return ((place, entity) for place, entity in entities if isinstance(entity, kind))

    def _shape(self, item: Any) -> Any:
        if item is None or self._process is None:
            return None
        shape = STEPConstruct.FindShape_s(self._process, item)
        return None if shape.IsNull() else shape


def lost_iges_faces(session: Any, staged: Staged) -> list[str]:
    model, process = session.Model(), session.TransferReader().TransientProcess()
    numbers = range(1, 1 + (0 if process is None else process.NbMapped()))
    # The bindings cannot look these up, but give the same object for one while that is alive.
    tried = ((process.Mapped(number), process.MapItem(number)) for number in numbers)
    built = {id(entity): entity for entity, binder in tried if binder and binder.HasResult()}
    return [
        f"the entity at D{number}"
        for place, number in staged.faces.items()
        if place > model.NbEntities() or id(model.Value(place)) not in built
    ]
