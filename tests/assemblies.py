"""An assembly that tests can edit."""

import numpy as np
from cad_models import cut, rod
from occ_assemblies import Copy, Product, write_assembly
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox

__all__ = ["BLUE", "RED", "Copy", "Product", "block", "clamp", "write_assembly"]

RED, BLUE = (1, 0, 0, 1), (0, 0, 1, 1)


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
