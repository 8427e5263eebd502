"""Wrote the files beside it. Run it with release 0.2 as `rtb`, and never with a later one."""

from pathlib import Path
from tempfile import TemporaryDirectory

from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from rtb.core import convert, read, write

with TemporaryDirectory() as folder:
    writer, path = STEPControl_Writer(), Path(folder) / "pin.step"
    writer.Transfer(BRepPrimAPI_MakeCylinder(2, 5).Shape(), STEPControl_AsIs)
    writer.Write(str(path))
    write(convert(read(path, 0.01), degree=3).surface, Path(__file__).with_name("pin.json"))
