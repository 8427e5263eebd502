"""CAD files for the rows that take a folder: the user's own, or a few that the kernel builds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from occ_shapes import within
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeWire
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepOffsetAPI import BRepOffsetAPI_ThruSections
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakeSphere,
)
from OCP.gp import gp_Ax2, gp_Dir, gp_Elips, gp_Pnt
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopoDS import TopoDS
from rtb.core.cad.kernel.shapes import compound
from rtb.core.formats import CAD_SUFFIXES


@contextmanager
def cad_files(folder: Path | None) -> Iterator[list[Path]]:
    if folder is not None:
        found = sorted(path for path in folder.iterdir() if path.suffix.lower() in CAD_SUFFIXES)
        if not found:
            raise SystemExit(f"{folder} holds no file that ends in {', '.join(CAD_SUFFIXES)}")
        yield found
        return
    with TemporaryDirectory() as scratch:
        builders = (plate, flange, tee, valve_ball, duct)
        yield [written(build(), Path(scratch, f"{build.__name__}.step")) for build in builders]


def written(shape: Any, path: Path) -> Path:
    writer = STEPControl_Writer()
    writer.Transfer(shape, STEPControl_AsIs)
    writer.Write(str(path))
    return path


def axis(start: tuple[float, ...], direction: tuple[float, ...] = (0, 0, 1)) -> Any:
    return gp_Ax2(gp_Pnt(*start), gp_Dir(*direction))


def rod(radius: float, length: float, *place: tuple[float, ...]) -> Any:
    return BRepPrimAPI_MakeCylinder(axis(*place), radius, length).Shape()


def cut(shape: Any, *tools: Any) -> Any:
    for tool in tools:
        shape = BRepAlgoAPI_Cut(shape, tool).Shape()
    return shape


def rounded(shape: Any, radius: float) -> Any:
    fillet = BRepFilletAPI_MakeFillet(shape)
    for edge in within(shape, TopAbs_EDGE):
        fillet.Add(radius, TopoDS.Edge(edge))
    return fillet.Shape()


def different_blocks(count: int) -> Any:
    """So many filleted blocks with a bore, of 27 faces each, and no two alike."""
    blocks = []
    for number in range(count):
        x, y = (30 * place for place in divmod(number, 20))
        block = BRepPrimAPI_MakeBox(gp_Pnt(x, y, 0), 20, 15, 10 + number / count).Shape()
        blocks.append(cut(rounded(block, 1.5), rod(4, 14, (x + 8, y + 7, -1))))
    return compound(blocks)


def plate() -> Any:
    """Filleted, with 24 holes."""
    holes = [rod(2 + j, 12, (15 + 18 * i, 13 + 18 * j, -1)) for i, j in np.ndindex(6, 4)]
    return cut(rounded(BRepPrimAPI_MakeBox(120, 80, 10).Shape(), 2), *holes)


def flange() -> Any:
    """A filleted disc with a conical hub, a bore and eight bolt holes."""
    hub = BRepPrimAPI_MakeCone(axis((0, 0, 10)), 28, 22, 30).Shape()
    body = BRepAlgoAPI_Fuse(rounded(rod(60, 10, (0, 0, 0)), 1.5), hub).Shape()
    spots = 45 * np.exp(2j * np.pi * np.arange(8) / 8)
    return cut(body, rod(16, 42, (0, 0, -1)), *(rod(5, 12, (z.real, z.imag, -1)) for z in spots))


def tee() -> Any:
    """Two pipes that cut each other."""
    main, branch = ((0, 0, -50),), ((0, 0, 0), (0, 1, 0))
    body = BRepAlgoAPI_Fuse(rod(20, 100, *main), rod(14, 50, *branch)).Shape()
    return cut(body, rod(17, 100, *main), rod(11, 50, *branch))


def valve_ball() -> Any:
    """A ball with two flats, a bore and a blind hole."""
    slab = BRepPrimAPI_MakeBox(gp_Pnt(-30, -30, -20), 60, 60, 40).Shape()
    ball = BRepAlgoAPI_Common(BRepPrimAPI_MakeSphere(25).Shape(), slab).Shape()
    return cut(ball, rod(11, 60, (0, 0, -30)), rod(5, 20, (0, 17, 0), (0, 1, 0)))


def duct() -> Any:
    """A B-spline surface through four ellipses."""
    loft = BRepOffsetAPI_ThruSections(True)
    for x, z, major, minor in ((0, 0, 30, 12), (4, 30, 24, 16), (14, 60, 19, 18), (18, 90, 22, 20)):
        edge = BRepBuilderAPI_MakeEdge(gp_Elips(axis((x, 0, z)), major, minor)).Edge()
        loft.AddWire(BRepBuilderAPI_MakeWire(edge).Wire())
    return loft.Shape()
