"""Walking through the kernel's shapes, and putting them together."""

from collections.abc import Iterator
from typing import Any

from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher
from OCP.TopAbs import TopAbs_COMPOUND, TopAbs_COMPSOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Compound, TopoDS_Iterator

ShapeNumbers = IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher


def explore(shape: Any, kind: Any, *avoiding: Any) -> Iterator[Any]:
    explorer = TopExp_Explorer(shape, kind, *avoiding)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def children(shape: Any) -> Iterator[Any]:
    iterator = TopoDS_Iterator(shape)
    while iterator.More():
        yield iterator.Value()
        iterator.Next()


def leaves(shape: Any) -> Iterator[Any]:
    """Its solids, and its shells, faces and curves that belong to nothing larger."""
    if shape.ShapeType() not in (TopAbs_COMPOUND, TopAbs_COMPSOLID):
        yield shape
        return
    for child in children(shape):
        yield from leaves(child)


def has(shape: Any, kind: Any, *avoiding: Any) -> bool:
    return not shape.IsNull() and bool(TopExp_Explorer(shape, kind, *avoiding).More())


def is_exact(face: Any) -> bool:
    """Whether it has a surface, and not only triangles."""
    return bool(BRep_Tool.IsGeometric_s(TopoDS.Face(face)))


def compound(shapes: list[Any]) -> Any:
    whole, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(whole)
    for shape in shapes:
        builder.Add(whole, shape)
    return whole
