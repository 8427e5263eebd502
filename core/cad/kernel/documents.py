"""STEP and IGES files into the kernel, and an account of the faces that did not arrive."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.StepShape import StepShape_ConnectedFaceSet
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_DocumentTool

from .plain import Model, Refusal
from .tree import Tree

_IGES_FACES = {143, 144, 510}
_IGES_SURFACES = {114, 118, 120, 122, 128, 140}


def read_document(request: dict[str, Any], announce: Callable[[str], None]) -> Model:
    """The request holds the file's `path`, whether it `is_step`, a `name`, and limits."""
    is_step = request["is_step"]
    reader = STEPCAFControl_Reader() if is_step else IGESCAFControl_Reader()
    if is_step:
        for unwanted in ("GDT", "Layer", "Props", "View", "Mat", "Meta"):
            getattr(reader, f"Set{unwanted}Mode")(False)
    announce("parsing the file")
    if reader.ReadFile(request["path"]) != IFSelect_RetDone:
        raise Refusal(f"its text is not valid {'STEP' if is_step else 'IGES'}")
    document = TDocStd_Document(TCollection_ExtendedString("XmlOcaf"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    announce("building the shapes")
    reader.Transfer(document)

    if is_step:
        sessions = [reader.Reader().WS(), *_external_sessions(reader, request["externals"])]
        lost = [cause for session in sessions for cause in _lost_step_faces(session)]
    else:
        sessions = [reader.WS()]
        lost = _lost_iges_faces(sessions[0])
    tree = Tree(request["name"], request["most_nodes"], request["deepest"], announce)
    tree.add_document(document)
    notes = [note for session in sessions for note in _damage(session.Model())]
    return Model(parts=tree.parts, nodes=tree.nodes, notes=notes, lost=lost)


def _external_sessions(reader: Any, names: list[str]) -> list[Any]:
    files = reader.ExternFiles()
    keys = (TCollection_AsciiString(name) for name in names)
    sessions = (files.Find(key).GetWS() for key in keys if files.IsBound(key))
    return [session for session in sessions if session and session.Model()]


def _entities(session: Any) -> list[Any]:
    model = session.Model()
    return [model.Value(number) for number in range(1, model.NbEntities() + 1)]


def _attempts(session: Any) -> dict[int, tuple[Any, bool]]:
    """By `id`, each entity that the kernel took up, and whether it became a shape.

    The bindings cannot look an entity up, but give the same object for it while that is alive.
    """
    process = session.TransferReader().TransientProcess()
    numbers = range(1, 1 + (0 if process is None else process.NbMapped()))
    pairs = ((process.Mapped(number), process.MapItem(number)) for number in numbers)
    return {id(entity): (entity, bool(binder and binder.HasResult())) for entity, binder in pairs}


def _lost_step_faces(session: Any) -> list[str]:
    entities, attempts = _entities(session), _attempts(session)
    lost: dict[tuple[int, int], None] = {}
    for shell in entities:
        if isinstance(shell, StepShape_ConnectedFaceSet) and shell.CfsFaces() is not None:
            for place in range(1, shell.NbCfsFaces() + 1):
                face = shell.CfsFacesValue(place)
                if face is None:
                    lost[id(shell), place] = None
                elif not attempts.get(id(face), (face, False))[1]:
                    lost[id(face), 0] = None
    if not lost:
        return []
    text = re.sub(r"'[^']*'", "", Path(session.LoadedFile()).read_text("utf-8"))
    labels = dict(zip(map(id, entities), re.findall(r"(#\d+)\s*=", text), strict=False))
    return [
        f"{f'face {place} of the shell' if place else 'the face'} {labels.get(key, '#?')}"
        for key, place in lost
    ]


def _lost_iges_faces(session: Any) -> list[str]:
    attempts, lost = _attempts(session), []
    for number, entity in enumerate(_entities(session)):
        kind = entity.TypeNumber()
        failed = id(entity) in attempts and not attempts[id(entity)][1]
        if kind in _IGES_FACES:
            failed |= id(entity) not in attempts
        else:
            failed &= kind in _IGES_SURFACES and entity.SubordinateStatus() == 0
        if failed:
            lost.append(f"the entity at D{2 * number + 1}")
    return lost


def _damage(model: Any) -> list[str]:
    """Broken syntax and references, which the kernel skips without a word."""
    check = model.GlobalCheck()
    fails = (" ".join(check.CFail(number).split()) for number in range(1, check.NbFails() + 1))
    # Headers are often careless, and hold no geometry.
    fails = (fail for fail in fails if not fail.startswith(("Parameter", "Count of Param")))
    return [f"the file is damaged: {fail}" for fail in islice(fails, 1)]
