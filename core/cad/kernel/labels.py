"""What a file says of its shapes: names, colours, and what is hidden."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from OCP.collections import Sequence_TDF_Label
from OCP.Quantity import Quantity_ColorRGBA
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import (
    XCAFDoc_ColorCurv,
    XCAFDoc_ColorGen,
    XCAFDoc_ColorSurf,
    XCAFDoc_ColorTool,
    XCAFDoc_DocumentTool,
    XCAFDoc_VisMaterialTool,
)
from OCP.XCAFDoc import XCAFDoc_ShapeTool as Shapes

from .plain import HIDDEN_LEVEL, Colour, Staged
from .shapes import ShapeNumbers, explore, has, leaves

NOWHERE = TopLoc_Location()
# What the kernel calls shapes that have no name, here and in the files that it writes.
_NO_SOLIDS = {"SHELL", "FACE", "WIRE", "EDGE"}
_KINDS = {*_NO_SOLIDS, "COMPOUND", "COMPSOLID", "SOLID", "ASSEMBLY"}
_MADE_UP = "=>", "Open CASCADE STEP translator"
_NO_SHAPE_NAME = re.compile(r"(?i)none|null|unnamed|unknown|#?\d*")
_NO_COPY_NAME = re.compile(
    r"(?i)(nauo|none|unknown|next[ _]assembly[ _](relationship|usage[ _]occurrence))?[ _#-]*\d*"
)


class Labels:
    """Shapes are known by a `key`, which is the same wherever they stand."""

    def __init__(self, document: Any, staged: Staged) -> None:
        self.staged = staged
        self.roots = _listed(XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes)
        self.colours: dict[int, Colour] = {}  # of faces and free edges, once they are painted
        self.hidden: set[int] = set()  # likewise
        self.shape_names: dict[int, str] = {}
        self.precisions: dict[int, float] = {}
        self._document = document  # Its labels live only as long as it does.
        self._layers = XCAFDoc_DocumentTool.LayerTool_s(document.Main())
        self._keys = ShapeNumbers()
        self._painted: set[int] = set()
        self._in_hidden = self._parts_of_hidden() if staged.has_hidden else set()

    def key(self, shape: Any) -> int:
        return int(self._keys.Add(shape.Located(NOWHERE)))

    def give_name(self, shape: Any, name: str) -> None:
        name = " ".join(name.split())
        if not _NO_SHAPE_NAME.fullmatch(name):
            for each in leaves(shape):
                self.shape_names[self.key(each)] = name

    def give_precision(self, shape: Any, precision: float) -> None:
        for each in leaves(shape):
            self.precisions.setdefault(self.key(each), precision)

    def number(self, label: Any) -> int:
        """That of its product or its copy in a STEP file's text, or 0."""
        name = _stored_name(label)
        return int(name[1:]) if self.staged.is_step and re.fullmatch(r"@\d+", name) else 0

    def name(self, label: Any) -> str:
        if self.staged.is_step:
            name = self.staged.names.get(self.number(label), "")
        else:
            name = _stored_name(label)
            with suppress(UnicodeError):  # IGES names arrive byte by byte.
                name = name.encode("latin-1").decode(self.staged.encoding)
        name = " ".join(name.split())
        if name.startswith(_MADE_UP) or (name.isdigit() and Shapes.IsReference_s(label)):
            return ""
        if name not in _KINDS or (self.staged.is_step and not self.staged.by_kernel):
            return name
        # The kernel would not call a solid a shell.
        is_meant = self.staged.is_step and name in _NO_SOLIDS
        return name if is_meant and has(Shapes.GetShape_s(label), TopAbs_SOLID) else ""

    def copy_name(self, label: Any) -> str:
        name = self.name(label) if Shapes.IsReference_s(label) else ""
        return "" if _NO_COPY_NAME.fullmatch(name) else name

    def is_hidden(self, label: Any) -> bool:
        if not self.staged.has_hidden:
            return False
        for layer in _listed(lambda found: self._layers.GetLayers(label, found)):
            if not self._layers.IsVisible(layer) or _stored_name(layer) == str(HIDDEN_LEVEL):
                return True
        if XCAFDoc_ColorTool.IsVisible_s(label):
            return False
        return (
            Shapes.IsReference_s(label) or self.key(Shapes.GetShape_s(label)) not in self._in_hidden
        )

    def paint(self, label: Any) -> None:
        """Note the looks of a product's faces. That of a smaller shape covers a larger one's."""
        product = referred(label)
        key = self.key(Shapes.GetShape_s(product))
        if key in self._painted:
            return
        self._painted.add(key)
        every = product, *_listed(lambda found: Shapes.GetSubShapes_s(product, found))
        shapes = [(Shapes.GetShape_s(each), each) for each in every]
        for shape, each in sorted(shapes, key=lambda pair: int(pair[0].ShapeType())):
            surface, hidden = colour_of(each), self.is_hidden(each)
            if surface or hidden:
                self._mark(explore(shape, TopAbs_FACE), surface, hidden)
            if shape.ShapeType() not in (TopAbs_SOLID, TopAbs_SHELL, TopAbs_FACE):
                line = colour_of(each, XCAFDoc_ColorCurv) or surface
                self._mark(explore(shape, TopAbs_EDGE, TopAbs_FACE), line, hidden)

    def _mark(self, shapes: Any, colour: Colour | None, hidden: bool) -> None:
        for key in map(self.key, shapes):
            if colour:
                self.colours[key] = colour
            if hidden:
                self.hidden.add(key)

    def _parts_of_hidden(self) -> set[int]:
        """The kernel hides a hidden assembly's parts, and so their copies elsewhere too."""
        products = _listed(XCAFDoc_DocumentTool.ShapeTool_s(self._document.Main()).GetShapes)
        hidden = [each for each in products if not XCAFDoc_ColorTool.IsVisible_s(each)]
        return {self.key(Shapes.GetShape_s(part)) for each in hidden for part in components(each)}


def components(product: Any) -> list[Any]:
    return _listed(lambda found: Shapes.GetComponents_s(product, found))


def referred(label: Any) -> Any:
    product = TDF_Label()
    return product if Shapes.GetReferredShape_s(label, product) else label


def colour_of(label: Any, kind: Any = XCAFDoc_ColorSurf) -> Colour | None:
    found = Quantity_ColorRGBA()
    if not any(XCAFDoc_ColorTool.GetColor_s(label, k, found) for k in (kind, XCAFDoc_ColorGen)):
        material = XCAFDoc_VisMaterialTool.GetShapeMaterial_s(label)
        if material is None:
            return None
        found = material.BaseColor()
    rgb = found.GetRGB()
    return rgb.Red(), rgb.Green(), rgb.Blue(), found.Alpha()


def _listed(fill: Callable[[Any], Any]) -> list[Any]:
    found = Sequence_TDF_Label()
    fill(found)
    return [found.Value(number) for number in range(1, found.Length() + 1)]


def _stored_name(label: Any) -> str:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()):
        return ""
    label.FindAttribute(TDataStd_Name.GetID_s(), attribute)
    return str(attribute.Get().ToExtString())
