"""The kernel's document as raw parts, and nodes that place them."""

from typing import Any, NamedTuple

from OCP.TopAbs import (
    TopAbs_COMPOUND,
    TopAbs_EDGE,
    TopAbs_FACE,
    TopAbs_SHELL,
    TopAbs_SOLID,
    TopAbs_WIRE,
)
from OCP.XCAFDoc import XCAFDoc_ShapeTool as Shapes

from ...errors import RtbError
from ...limits import MAX_MEMBERS, MAX_NESTING
from .bodies import bodies_of, curves_of, part_ratios, raw_part, without_doubles
from .labels import NOWHERE, Labels, colour_of, components, referred
from .plain import Colour, FreeCurve, Node, RawPart
from .shapes import ShapeNumbers, children, compound, explore, has


class _Content(NamedTuple):
    """What one node shows of a shape."""

    name: str
    part: int
    curves: list[FreeCurve]
    hidden: bool


class Tree:
    """With `bodies` each body is a part. Free curves come only with `curves`."""

    def __init__(self, labels: Labels, name: str, bodies: bool, curves: bool) -> None:
        self.parts: list[RawPart] = []
        self.nodes: list[Node] = []
        self.free_curves = 0
        self.products: set[int] = set()
        self._labels, self._by_body, self._with_curves = labels, bodies, curves
        self._depths: list[int] = []
        self._uses: dict[int, int] = {}
        self._holds_copies: dict[int, bool] = {}
        self._shapes = ShapeNumbers()
        self._contents: dict[int, list[_Content]] = {}
        self._faces: set[int] = set()

        roots = labels.roots
        for root in roots:
            self._count_uses(Shapes.GetShape_s(root), 0)
        are_pieces = [len(roots) > 1 and self._is_piece(root) for root in roots]
        for root, is_piece in zip(roots, are_pieces, strict=True):
            if not is_piece:
                self._add_label(root, -1, name, None)
        if pieces := [root for root, is_piece in zip(roots, are_pieces, strict=True) if is_piece]:
            self._add_shape(self._together(pieces), name, self._add_node(name, -1))

    def has_face(self, face: Any) -> bool:
        return self._labels.key(face) in self._faces

    def _add_label(self, label: Any, parent: int, fallback: str, around: Colour | None) -> None:
        """`around` is the colour of an assembly above, for parts that have none."""
        labels, product = self._labels, referred(label)
        shape = Shapes.GetShape_s(product)
        if shape.IsNull() or not (self._shows(shape) or labels.staged.externals):
            return
        name = labels.name(product) or labels.name(label) or fallback
        self.products.add(labels.number(product))
        location = None if product is label else Shapes.GetLocation_s(label)
        number = self._add_node(name, parent, location)
        node = self.nodes[number]
        node["colour"] = (None if product is label else colour_of(label)) or node["colour"]
        node["hidden"] |= labels.is_hidden(label) or labels.is_hidden(product)
        node["instance"] = "" if labels.copy_name(label) == name else labels.copy_name(label)
        inside = [(each, self._is_piece(each)) for each in components(product)]
        pieces = [each for each, is_piece in inside if is_piece]
        if labels.number(product) in labels.staged.externals and not inside:
            node["external"] = 0 if has(shape, TopAbs_FACE) else labels.number(product)
        if len(pieces) == len(inside):
            for each in (product, *pieces):
                labels.paint(each)
            self._add_shape(shape, name, number)
        elif pieces:
            self._add_shape(self._together(pieces), name, number)
        colour = colour_of(product) or around
        for each in self.nodes[number:] if colour else ():
            if each["part"] >= 0 and not any(own for own, _ in self.parts[each["part"]].looks):
                each["colour"] = each["colour"] or colour
        for component, is_piece in inside:
            if not is_piece:
                self._add_label(component, number, name, colour)

    def _shows(self, shape: Any) -> bool:
        return has(shape, TopAbs_FACE) or (self._with_curves and has(shape, TopAbs_EDGE))

    def _is_piece(self, label: Any) -> bool:
        """Whether it is no part of its own: a single face, or a product's nameless shape."""
        labels, product = self._labels, referred(label)
        shape = Shapes.GetShape_s(product)
        if Shapes.IsAssembly_s(product) or self._uses.get(labels.key(shape), 0) > 1:
            return False
        if labels.number(product) in labels.staged.externals:
            return False
        if product is not label and labels.is_hidden(label):
            return False
        if not has(shape, TopAbs_SOLID):
            faces = explore(shape, TopAbs_FACE)
            if next(faces, None) is None:
                return not (self._with_curves and labels.number(product) and labels.name(product))
            return not labels.name(product) or next(faces, None) is None
        in_place = product is not label and Shapes.GetLocation_s(label).IsIdentity()
        return in_place and not labels.name(product) and not labels.name(label)

    def _together(self, pieces: list[Any]) -> Any:
        for label in pieces:
            self._labels.paint(label)
        return compound([Shapes.GetShape_s(label) for label in pieces])

    def _add_shape(self, shape: Any, name: str, node: int) -> None:
        """Give the node its part. Shapes that repeat inside it, as IGES has them, get nodes."""
        rest = shape
        if self._has_copies(shape):
            inside = [
                (each, self._is_copy(each) or self._has_copies(each)) for each in children(shape)
            ]
            rest = compound([each for each, apart in inside if not apart])
            for each, apart in inside:
                if apart and self._shows(each):
                    child = self._add_node(name, node, each.Location())
                    self._add_shape(each.Located(NOWHERE), name, child)
        key = self._shapes.Add(shape)
        if key not in self._contents:
            self._contents[key] = self._contents_of(rest, name)
        contents = self._contents[key]
        is_all = len(contents) == 1 and node == len(self.nodes) - 1
        for content in contents:
            stays = is_all or not (content.name or content.hidden)
            holder = self.nodes[node if stays else self._add_node(content.name or name, node)]
            holder["part"] = max(holder["part"], content.part)
            holder["curves"] = content.curves or holder["curves"]
            holder["hidden"] |= content.hidden

    def _contents_of(self, shape: Any, name: str) -> list[_Content]:
        """Those that have a name, or are hidden, are to get a node of their own."""
        bodies = bodies_of(shape, self._labels)
        self._faces.update(face for body in bodies for face in body.faces)
        bodies = without_doubles(bodies)
        apart = self._by_body and len(bodies) > 1
        shown = [body for body in bodies if not body.hidden]
        hidden = [body for body in bodies if body.hidden]
        sets = [[body] for body in bodies] if apart else [own for own in (shown, hidden) if own]
        contents, ratios = [], part_ratios(bodies) if apart else [1.0] * len(sets)
        for own, ratio in zip(sets, ratios, strict=True):
            is_named = len(sets) > 1 and (apart or own is hidden)
            own_name = (own[0].name if len(own) == 1 else "") or name if is_named else ""
            contents.append(_Content(own_name, len(self.parts), [], own[0].hidden))
            self.parts.append(raw_part(own_name or name, own, self._labels, ratio))
        for is_hidden in (False, True) if self._with_curves else ():
            if curves := curves_of(shape, name, self._labels, is_hidden):
                contents.append(_Content("", -1, curves, is_hidden))
        return contents

    def _add_node(self, name: str, parent: int, location: Any = None) -> int:
        self._depths.append(1 + (self._depths[parent] if parent >= 0 else 0))
        _check_depth(self._depths[-1])
        if len(self.nodes) >= MAX_MEMBERS:
            raise RtbError(f"its assembly has more than the limit of {MAX_MEMBERS:,} members")
        motion = (location or NOWHERE).Transformation()
        self.nodes.append(
            Node(
                name=name,
                parent=parent,
                matrix=[
                    [motion.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)
                ],
                part=-1,
                colour=self.nodes[parent]["colour"] if parent >= 0 else None,
                instance="",
                hidden=parent >= 0 and self.nodes[parent]["hidden"],
                curves=[],
                external=0,
            )
        )
        return len(self.nodes) - 1

    def _count_uses(self, shape: Any, depth: int) -> None:
        _check_depth(depth - 2)
        key = self._labels.key(shape)
        self._uses[key] = self._uses.get(key, 0) + 1
        if self._uses[key] > 1:
            return
        self.free_curves += shape.ShapeType() in (TopAbs_WIRE, TopAbs_EDGE)
        for each in children(shape) if shape.ShapeType() == TopAbs_COMPOUND else ():
            self._count_uses(each, depth + 1)

    def _is_copy(self, shape: Any) -> bool:
        whole = shape.ShapeType() in (TopAbs_COMPOUND, TopAbs_SOLID, TopAbs_SHELL)
        return whole and self._uses.get(self._labels.key(shape), 0) > 1

    def _has_copies(self, shape: Any) -> bool:
        key = self._labels.key(shape)
        if key not in self._holds_copies:
            inside = children(shape) if shape.ShapeType() == TopAbs_COMPOUND else ()
            self._holds_copies[key] = any(self._is_copy(s) or self._has_copies(s) for s in inside)
        return self._holds_copies[key]


def _check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise RtbError(f"its assembly is nested deeper than the limit of {MAX_NESTING} levels")
