"""A plain importer: Open CASCADE's XCAF reader, then BRepMesh on all cores, once for each part.

It reads the files that are named, and prints its figures as JSON.
"""

import json
import sys
from pathlib import Path
from time import perf_counter
from typing import Any

from OCP.Bnd import Bnd_Box
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.collections import Sequence_TDF_Label
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.Message import Message
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_DocumentTool

_DEFLECTION, _ANGLE = 5e-4, 0.349  # of a part's size, and in radians: our automatic density
_SPECK = 1e-3  # millimetres: the kernel refuses the deflection of a smaller part


def imported(path: Path) -> Any:
    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    is_iges = path.suffix.lower().startswith(".ig")
    reader = IGESCAFControl_Reader() if is_iges else STEPCAFControl_Reader()
    reader.ReadFile(str(path))
    reader.Transfer(document)
    shapes, labels = XCAFDoc_DocumentTool.ShapeTool_s(document.Main()), Sequence_TDF_Label()
    shapes.GetShapes(labels)
    for label in labels:
        if shapes.IsSimpleShape_s(label):
            shape, box = shapes.GetShape_s(label), Bnd_Box()
            BRepBndLib.Add_s(shape, box, False)
            if not box.IsVoid() and (size := box.SquareExtent() ** 0.5) > _SPECK:
                BRepMesh_IncrementalMesh(shape, _DEFLECTION * size, False, _ANGLE, True)
    return document


if __name__ == "__main__":
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    seconds = []
    for name in sys.argv[1:]:
        start = perf_counter()
        kept = imported(Path(name))
        seconds.append(perf_counter() - start)
    print(json.dumps({"seconds": seconds}), flush=True)
