"""The kernel's document as parts, and nodes that place them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from OCP.collections import Sequence_TDF_Label
from OCP.Quantity import Quantity_ColorRGBA
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TopAbs import TopAbs_COMPOUND, TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import (
    XCAFDoc_ColorGen,
    XCAFDoc_ColorSurf,
    XCAFDoc_ColorTool,
    XCAFDoc_DocumentTool,
    XCAFDoc_VisMaterialTool,
)
from OCP.XCAFDoc import XCAFDoc_ShapeTool as Shapes

from .parts import part_of
from .plain import Colour, Node, Part, Refusal
from .shapes import ShapeNumbers, children, compound, explore

# What the kernel calls shapes that the file does not name.
_NO_NAMES = {"", "COMPOUND", "COMPSOLID", "SOLID", "SHELL", "FACE", "WIRE", "EDGE", "ASSEMBLY"}
_NOWHERE = TopLoc_Location()


class Tree:
    def __init__(
        self, name: str, most_nodes: int, deepest: int, announce: Callable[[str], None]
    ) -> None:
        self.parts: list[Part] = []
        self.nodes: list[Node] = []
        self._name, self._most_nodes, self._deepest = name, most_nodes, deepest
        self._announce = announce
        self._depths: list[int] = []
        self._keys = ShapeNumbers()  # of shapes, wherever they stand
        self._uses: dict[int, int] = {}
        self._holds_copies: dict[int, bool] = {}
        self._colours: dict[int, Colour] = {}
        self._painted: set[int] = set()
        self._part_numbers: dict[int, int] = {}

    def add_document(self, document: Any) -> None:
        roots = _labels(XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes)
        for root in roots:
            self._count_uses(Shapes.GetShape_s(root), 0)
        pieces = [root for root in roots if len(roots) > 1 and self._is_piece(root)]
        for root in roots:
            if not any(root is piece for piece in pieces):
                self._add_label(root, -1, self._name, None)
        if pieces:
            self._add_shape(self._together(pieces), self._name, self._add_node(self._name, -1))

    def _add_label(self, label: Any, parent: int, fallback: str, around: Colour | None) -> None:
        """`around` is the colour of an assembly above, for parts that have none."""
        product = _referred(label)
        shape = Shapes.GetShape_s(product)
        if not _has(shape, TopAbs_FACE):
            return
        name = _name(product) or _name(label) or fallback
        own = None if product is label else _colour(label)
        node = self._add_node(
            name, parent, None if product is label else Shapes.GetLocation_s(label)
        )
        self.nodes[node]["colour"] = own or (self.nodes[parent]["colour"] if parent >= 0 else None)
        components = _labels(lambda found: Shapes.GetComponents_s(product, found))
        pieces = [each for each in components if self._is_piece(each)]
        first = len(self.nodes) - 1
        if len(pieces) == len(components):
            for each in (product, *pieces):
                self._paint(each)
            self._add_shape(shape, name, node)
        elif pieces:
            self._add_shape(self._together(pieces), name, node)
        for each in self.nodes[first:]:
            if each["part"] >= 0 and not any(
                f["colour"] for f in self.parts[each["part"]]["faces"]
            ):
                each["colour"] = each["colour"] or _colour(product) or around
        for component in components:
            if not any(component is piece for piece in pieces):
                self._add_label(component, node, name, _colour(product) or around)

    def _is_piece(self, label: Any) -> bool:
        """Whether it is no part of its own: a single face, or a product's nameless shape."""
        product = _referred(label)
        shape = Shapes.GetShape_s(product)
        if Shapes.IsAssembly_s(product) or self._uses.get(self._key(shape), 0) > 1:
            return False
        if not _has(shape, TopAbs_SOLID):
            faces = explore(shape, TopAbs_FACE)
            return not _name(product) or not (next(faces, None) and next(faces, None))
        in_place = product is not label and Shapes.GetLocation_s(label).IsIdentity()
        return in_place and not _name(product) and not _name(label)

    def _together(self, labels: list[Any]) -> Any:
        for label in labels:
            self._paint(label)
        return compound([Shapes.GetShape_s(label) for label in labels])

    def _add_shape(self, shape: Any, name: str, node: int) -> None:
        """Give the node its part. Shapes that repeat inside it, as IGES has them, get nodes."""
        rest = shape
        if self._has_copies(shape):
            inside = [
                (each, self._is_copy(each) or self._has_copies(each)) for each in children(shape)
            ]
            rest = compound([each for each, apart in inside if not apart])
            for each, apart in inside:
                if apart and _has(each, TopAbs_FACE):
                    child = self._add_node(name, node, each.Location())
                    self.nodes[child]["colour"] = self.nodes[node]["colour"]
                    self._add_shape(each.Located(_NOWHERE), name, child)
        key = self._keys.Add(shape)
        if key not in self._part_numbers and _has(rest, TopAbs_FACE):
            self._announce(f"healing the part {name!r}")
            self._part_numbers[key] = len(self.parts)
            self.parts.append(part_of(name, rest, lambda face: self._colours.get(self._key(face))))
        self.nodes[node]["part"] = self._part_numbers.get(key, -1)

    def _add_node(self, name: str, parent: int, location: Any = None) -> int:
        self._depths.append(1 + (self._depths[parent] if parent >= 0 else 0))
        self._check_depth(self._depths[-1])
        if len(self.nodes) >= self._most_nodes:
            raise Refusal(f"its assembly has more than the limit of {self._most_nodes:,} members")
        motion = (location or _NOWHERE).Transformation()
        matrix = [[motion.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)]
        self.nodes.append(Node(name=name, parent=parent, matrix=matrix, part=-1, colour=None))
        return len(self.nodes) - 1

    def _check_depth(self, depth: int) -> None:
        if depth > self._deepest:
            raise Refusal(f"its assembly is nested deeper than the limit of {self._deepest} levels")

    def _key(self, shape: Any) -> int:
        return int(self._keys.Add(shape.Located(_NOWHERE)))

    def _count_uses(self, shape: Any, depth: int) -> None:
        self._check_depth(depth - 2)
        key = self._key(shape)
        self._uses[key] = self._uses.get(key, 0) + 1
        if self._uses[key] == 1 and shape.ShapeType() == TopAbs_COMPOUND:
            for each in children(shape):
                self._count_uses(each, depth + 1)

    def _is_copy(self, shape: Any) -> bool:
        whole = shape.ShapeType() in (TopAbs_COMPOUND, TopAbs_SOLID, TopAbs_SHELL)
        return whole and self._uses.get(self._key(shape), 0) > 1

    def _has_copies(self, shape: Any) -> bool:
        key = self._key(shape)
        if key not in self._holds_copies:
            inside = children(shape) if shape.ShapeType() == TopAbs_COMPOUND else ()
            self._holds_copies[key] = any(self._is_copy(s) or self._has_copies(s) for s in inside)
        return self._holds_copies[key]

    def _paint(self, label: Any) -> None:
        """Note the colours of a product's faces. That of a smaller shape covers a larger one's."""
        product = _referred(label)
        key = self._key(Shapes.GetShape_s(product))
        if key in self._painted:
            return
        self._painted.add(key)
        inner = _labels(lambda found: Shapes.GetSubShapes_s(product, found))
        coloured = [(Shapes.GetShape_s(e), c) for e in (product, *inner) if (c := _colour(e))]
        for shape, colour in sorted(coloured, key=lambda pair: int(pair[0].ShapeType())):
            for face in explore(shape, TopAbs_FACE):
                self._colours[self._key(face)] = colour


def _labels(fill: Callable[[Any], Any]) -> list[Any]:
    found = Sequence_TDF_Label()
    fill(found)
    return [found.Value(number) for number in range(1, found.Length() + 1)]


def _referred(label: Any) -> Any:
    product = TDF_Label()
    return product if Shapes.GetReferredShape_s(label, product) else label


def _has(shape: Any, kind: Any) -> bool:
    return not shape.IsNull() and bool(TopExp_Explorer(shape, kind).More())


def _name(label: Any) -> str:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()):
        return ""
    label.FindAttribute(TDataStd_Name.GetID_s(), attribute)
    name = " ".join(attribute.Get().ToExtString().split())
    with suppress(UnicodeError):  # IGES names arrive byte by byte.
        name = name.encode("latin-1").decode("utf-8")
    made_up = name in _NO_NAMES or name.startswith(("=>", "Open CASCADE STEP translator"))
    return "" if made_up or (name.isdigit() and Shapes.IsReference_s(label)) else name


def _colour(label: Any) -> Colour | None:
    found = Quantity_ColorRGBA()
    kinds = XCAFDoc_ColorSurf, XCAFDoc_ColorGen
    if not any(XCAFDoc_ColorTool.GetColor_s(label, kind, found) for kind in kinds):
        material = XCAFDoc_VisMaterialTool.GetShapeMaterial_s(label)
        if material is None:
            return None
        found = material.BaseColor()
    rgb = found.GetRGB()
    return rgb.Red(), rgb.Green(), rgb.Blue(), found.Alpha()
