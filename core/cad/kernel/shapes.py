"""Walking through the kernel's shapes, and putting them together."""

from collections.abc import Iterator
from typing import Any

from OCP.BRep import BRep_Builder
from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS_Compound, TopoDS_Iterator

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


def compound(shapes: list[Any]) -> Any:
    whole, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(whole)
    for shape in shapes:
        builder.Add(whole, shape)
    return whole
