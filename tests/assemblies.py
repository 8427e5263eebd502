"""Assemblies as plain data that a test can edit, and as STEP files written by Open CASCADE."""

from dataclasses import dataclass, field

import numpy as np
from cad_models import cut, rod
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Ax1, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString as Text
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool

RED, BLUE = (1, 0, 0, 1), (0, 0, 1, 1)


@dataclass(eq=False)
class Product:
    """A part if it has a shape, and else an assembly of its copies."""

    name: str
    shape: object = None
    colour: tuple | None = None
    copies: list = field(default_factory=list)


@dataclass(eq=False)
class Copy:
    product: Product
    shift: tuple = (0, 0, 0)
    angle: float = 0.0  # about X
    name: str | None = None


def block(x, y, z):
    return BRepPrimAPI_MakeBox(x, y, z).Shape()


def clamp():
    """In millimetres: two red blocks that touch, a blue pin along Y, and a plate with a hole."""
    jaw = Product("Block", block(10, 20, 30), RED)
    jaws = Product("Jaws", copies=[Copy(jaw), Copy(jaw, (10, 0, 0))])
    pin = Product("Pin", rod(2, 40, (0, 0, 0)), BLUE)
    plate = Product("Plate", cut(block(20, 20, 4), rod(3, 6, (10, 10, -1))))
    copies = [Copy(jaws, (0, 0, 100)), Copy(pin, angle=-np.pi / 2), Copy(plate, (0, 0, 50))]
    return Product("Clamp", copies=copies)


def write_assembly(root, path):
    document, labels = TDocStd_Document(Text("XCAF")), {}
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colours = XCAFDoc_DocumentTool.ColorTool_s(document.Main())

    def label_of(product):
        if product not in labels:
            is_part = product.shape is not None
            label = shapes.AddShape(product.shape, False) if is_part else shapes.NewShape()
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
