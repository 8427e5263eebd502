"""Assemblies as plain data, and as STEP files written by Open CASCADE."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from OCP.gp import gp_Ax1, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString as Text
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool


@dataclass(eq=False)
class Product:
    """A part if it has a shape, and else an assembly of its copies."""

    name: str
    shape: Any = None
    colour: tuple[float, ...] | None = None
    copies: list["Copy"] = field(default_factory=list)
    is_tree: bool = False  # the compounds in its shape become assemblies


@dataclass(eq=False)
class Copy:
    product: Product
    shift: tuple[float, ...] = (0, 0, 0)
    angle: float = 0.0  # about X
    name: str | None = None


def write_assembly(root: Product, path: Path) -> Path:
    document, labels = TDocStd_Document(Text("XCAF")), {}
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colours = XCAFDoc_DocumentTool.ColorTool_s(document.Main())

    def label_of(product: Product) -> Any:
        if product not in labels:
            is_part = product.shape is not None
            label = (
                shapes.AddShape(product.shape, product.is_tree) if is_part else shapes.NewShape()
            )
            labels[product] = label
            TDataStd_Name.Set_s(label, Text(product.name))
            if product.colour:
                colour = Quantity_Color(*product.colour[:3], Quantity_TOC_RGB)
                colours.SetColor(label, colour, XCAFDoc_ColorSurf)
            for copy in product.copies:
                motion = gp_Trsf()
                motion.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(1, 0, 0)), copy.angle)
                motion.SetTranslationPart(gp_Vec(*copy.shift))
                place = shapes.AddComponent(label, label_of(copy.product), TopLoc_Location(motion))
                TDataStd_Name.Set_s(place, Text(copy.name or copy.product.name))
        return labels[product]

    label_of(root)
    shapes.UpdateAssemblies()
    writer = STEPCAFControl_Writer()
    writer.Transfer(document)
    writer.Write(str(path))
    return path
