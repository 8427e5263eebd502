"""A staged STEP or IGES file into the kernel, and out again as a tree of raw parts."""

from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

from OCP.collections import DataMap_TCollection_AsciiString_TCollection_AsciiString as Settings
from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_DocumentTool

from ...errors import RtbError
from ...workers.child import announce, free_later, scratch_file
from .entities import StepEntities, lost_iges_faces
from .labels import Labels
from .plain import Model, Staged
from .tree import Tree

# Each heals one kind of shape. With all of them off, `healing.py` does that part by part.
_HEALING = "FreeShell", "FreeFace", "FreeWire", "SameParameter", "Solid", "VertexTolerance"


def read_document(staged: Staged, name: str, bodies: bool, curves: bool) -> Model:
    """`name` is for what the file does not name. The staged text is let go once it is parsed."""
    announce("parsing the file")
    reader = _parsed_step(staged) if staged.is_step else _parsed_iges(staged)
    staged.text = b""
    announce("building the shapes")
    document = TDocStd_Document(TCollection_ExtendedString("XmlOcaf"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    reader.Transfer(document)

    announce("sorting the parts")
    session = reader.Reader().WS() if staged.is_step else reader.WS()
    labels = Labels(document, staged)
    entities = StepEntities(session, staged) if staged.is_step else None
    if entities:
        entities.describe(labels)
    tree = Tree(labels, name, bodies, curves)
    damage = _damage(session.Model())
    lost = (
        entities.lost(tree.has_face, bool(damage)) if entities else lost_iges_faces(session, staged)
    )
    free_later(reader, document, session, labels, entities, tree)
    return Model(
        parts=tree.parts,
        nodes=tree.nodes,
        notes=[*damage, *staged.notes],
        lost=[*lost, *staged.unreadable],
        curves_left_out=0 if curves else tree.free_curves,
        products=tree.products,
    )


def _parsed_step(staged: Staged) -> Any:
    reader = STEPCAFControl_Reader()
    for unwanted in ("GDT", "Props", "View", "Mat", "Meta", "SHUO"):
        getattr(reader, f"Set{unwanted}Mode")(False)
    reader.SetLayerMode(staged.has_hidden)
    if reader.ReadStream("staged.step", BytesIO(staged.text)) != IFSelect_RetDone:
        raise RtbError("its text is not valid STEP")
    settings = Settings()
    for kind in _HEALING:
        key = TCollection_AsciiString(f"FixShape.Fix{kind}Mode")
        settings.Bind(key, TCollection_AsciiString("0"))
    reader.SetShapeFixParameters(settings)
    return reader


def _parsed_iges(staged: Staged) -> Any:
    reader, path = IGESCAFControl_Reader(), scratch_file()  # This reader takes no stream.
    reader.SetLayerMode(staged.has_hidden)
    try:
        with path.open("xb") as stream:
            stream.write(staged.text)
            stream.flush()
            if (nameless := Path(f"/proc/self/fd/{stream.fileno()}")).exists():
                path.unlink()  # So nothing stays, even if the host is killed.
            status = reader.ReadFile(str(path if path.exists() else nameless))
    except OSError as error:
        raise RtbError(
            f"the temporary folder {path.parent} cannot take a copy of it: {error.strerror}; "
            "make room there, or name another folder in the environment variable TMPDIR"
        ) from None
    finally:
        path.unlink(missing_ok=True)
    if status != IFSelect_RetDone:
        raise RtbError("its text is not valid IGES")
    return reader


def _damage(model: Any) -> list[str]:
    """Broken syntax and references, which the kernel skips without a word."""
    check = model.GlobalCheck()
    fails = (" ".join(check.CFail(number).split()) for number in range(1, check.NbFails() + 1))
    # Headers are often careless, and hold no geometry.
    fails = (fail for fail in fails if not fail.startswith(("Parameter", "Count of Param")))
    return [f"the file is damaged: {fail}" for fail in islice(fails, 1)]
