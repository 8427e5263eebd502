"""What the sweep compares: a file as it stands in Blender, and as Open CASCADE has it."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import bpy
import numpy as np
import rtb
from occ_shapes import diagonal, faces, read_shape, within
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.collections import Sequence_TDF_Label
from OCP.GeomAbs import GeomAbs_SurfaceType
from OCP.gp import gp_Pnt, gp_Pnt2d, gp_Vec
from OCP.GProp import GProp_GProps
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.Interface import Interface_Static
from OCP.IntTools import IntTools_FClass2d
from OCP.STEPCAFControl import STEPCAFControl_Reader, STEPCAFControl_Writer
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TDF import TDF_Label, TDF_Tool
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_OUT, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool
from rtb.rtb_addon import api
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

DEFLECTION, ANGLE = 5e-4, 0.35  # of a part's diagonal, and in radians: our automatic density
_MILLIMETRES = 1000  # in a unit of the scene
_FOLD_SAMPLES = 48  # along each parameter of a face
_VALVE = Path(__file__).parent.parent / "examples/valve.step"

Figures = dict[str, Any]


def start() -> None:
    """No file pays for starting the processes."""
    rtb.register()
    api.import_cad(_VALVE)


def of_ours(path: Path, settings: dict[str, Any]) -> Figures:
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes, *bpy.data.materials])
    began = perf_counter()
    objects, _ = api.import_cad(path, **settings)
    totals: Counter[str] = Counter(seconds=perf_counter() - began)
    parts = [obj for obj in objects if obj.type == "MESH" and "rtb_face" in obj.data.attributes]
    copies = Counter(obj.data for obj in parts)
    for mesh, obj in {obj.data: obj for obj in parts}.items():
        report, own = api.report(obj), _of_mesh(mesh)
        own |= {"skipped": report.skipped_faces, "rough": report.rough_faces}
        own |= {"folded": report.folded_patches, "area": report.area * _MILLIMETRES**2}
        totals.update({name: copies[mesh] * value for name, value in own.items()})
    return dict(totals)


def _array(items: Any, name: str, kind: Any, width: int = 1) -> Any:
    values = np.empty(len(items) * width, kind)
    items.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def _of_mesh(mesh: Any) -> Figures:
    """Of the triangles that Blender itself draws."""
    points = _array(mesh.vertices, "co", np.float32, 3).astype(float)
    vertices = _array(mesh.loops, "vertex_index", np.int32)
    corners = _array(mesh.loop_triangles, "loops", np.int32, 3)
    a, b, c = points[vertices[corners].T]
    facing = np.cross(b - a, c - a)
    normals = _array(mesh.corner_normals, "vector", np.float32, 3)[corners].sum(axis=1)

    numbers = _array(mesh.attributes["rtb_face"].data, "value", np.int32)
    owners = np.repeat(numbers, _array(mesh.polygons, "loop_total", np.int32))
    edges = _array(mesh.loops, "edge_index", np.int32)
    forward = _array(mesh.edges, "vertices", np.int32, 2)[edges, 0] == vertices
    unpaired = np.bincount(edges, 2.0 * forward - 1)[edges] != 0
    count = int(numbers.max()) + 1 + len(mesh.edges)
    links = coo_array((np.ones(len(edges)), (owners, count - 1 - edges)), (count, count))
    shells = connected_components(links, directed=False)[1]
    present = np.unique(numbers)
    return {
        "faces": len(present),
        "closed_faces": int((~np.isin(shells[present], shells[owners[unpaired]])).sum()),
        "triangles": len(corners),
        "turned": int(((facing * normals).sum(axis=1) < 0).sum()),
        "mesh_area": float(np.linalg.norm(facing, axis=1).sum() / 2 * _MILLIMETRES**2),
    }


def _document(path: Path) -> Any:
    is_iges = path.suffix.lower().startswith(".ig")
    reader = IGESCAFControl_Reader() if is_iges else STEPCAFControl_Reader()
    document = TDocStd_Document(TCollection_ExtendedString("XmlOcaf"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    reader.ReadFile(str(path))
    reader.Transfer(document)
    return document


def _products(labels: Any) -> Iterator[Any]:
    """The product of every copy of every part."""
    for number in range(1, labels.Length() + 1):
        label, inner = TDF_Label(), Sequence_TDF_Label()
        if not XCAFDoc_ShapeTool.GetReferredShape_s(labels.Value(number), label):
            label = labels.Value(number)
        XCAFDoc_ShapeTool.GetComponents_s(label, inner)
        yield from _products(inner) if inner.Length() else [label]


def of_peer(path: Path) -> Figures:
    """Each different part is meshed once, on one thread, at the density that its own size gives."""
    began = perf_counter()
    document, roots = _document(path), Sequence_TDF_Label()
    totals: Counter[str] = Counter(seconds=perf_counter() - began, faces=0, unmeshed=0)
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
    parts: dict[str, list[Any]] = {}
    for label in _products(roots):
        entry = TCollection_AsciiString()
        TDF_Tool.Entry_s(label, entry)
        parts.setdefault(entry.ToCString(), []).append(XCAFDoc_ShapeTool.GetShape_s(label))
    shapes = [(copies[0], len(copies)) for copies in parts.values() if faces(copies[0])]
    for shape, copies in shapes:
        size, began = diagonal(shape), perf_counter()
        BRepMesh_IncrementalMesh(shape, DEFLECTION * size, False, ANGLE, False)
        totals["seconds"] += perf_counter() - began
        totals.update({name: copies * value for name, value in _of_shape(shape).items()})
    if not totals["triangles"]:
        return {**totals, "error": "it meshes no face"}
    return {**totals, "valid": totals["closed_faces"] > 0 and not totals["invalid"]}


def _of_shape(shape: Any) -> Figures:
    own, mass = faces(shape), GProp_GProps()
    meshes = [BRep_Tool.Triangulation_s(face, TopLoc_Location()) for face in own]
    BRepGProp.SurfaceProperties_s(shape, mass)
    area = mass.Mass()
    BRepGProp.SurfaceProperties_s(shape, mass, False, True)
    solids = list(within(shape, TopAbs_SOLID))
    sound = [
        solid
        for solid in solids
        if BRepCheck_Analyzer(solid).IsValid()
        and all(map(BRep_Tool.IsClosed_s, within(solid, TopAbs_SHELL)))
    ]
    return {
        "faces": len(own),
        "unmeshed": sum(mesh is None or not mesh.NbTriangles() for mesh in meshes),
        "triangles": sum(mesh.NbTriangles() for mesh in meshes if mesh is not None),
        "closed_faces": sum(len(faces(solid)) for solid in sound),
        "invalid": len(solids) - len(sound),
        "area": area,
        "mesh_area": mass.Mass(),
    }


def peer_folds(path: Path) -> Figures:
    """Whether the normal of a free-form face turns over between two neighbouring samples."""
    simple = [getattr(GeomAbs_SurfaceType, f"GeomAbs_{n}") for n in ("Plane", "Cylinder", "Sphere")]
    for face in faces(read_shape(path)):
        if (surface := BRepAdaptor_Surface(face)).GetType() in simple:
            continue
        trims, normals = IntTools_FClass2d(face, 1e-9), np.zeros((_FOLD_SAMPLES,) * 2 + (3,))
        low, high = np.reshape(BRepTools.UVBounds_s(face), (2, 2)).T
        # Crowded towards the borders, where fillets curl.
        shares = (1 - np.cos(np.pi * (np.arange(_FOLD_SAMPLES) + 0.5) / _FOLD_SAMPLES)) / 2
        point, du, dv = gp_Pnt(), gp_Vec(), gp_Vec()
        for i, j in np.ndindex(normals.shape[:2]):
            u, v = (low + shares[[i, j]] * (high - low)).tolist()
            if trims.Perform(gp_Pnt2d(u, v)) != TopAbs_OUT:
                surface.D1(u, v, point, du, dv)
                normals[i, j] = du.Crossed(dv).Coord()
        for rows in normals, normals.swapaxes(0, 1):
            if ((rows[1:] * rows[:-1]).sum(axis=2) < 0).any():
                return {"folds": True}
    return {"folds": False}


def rewritten(path: Path, copy: Path) -> Figures:
    writer = STEPCAFControl_Writer()
    Interface_Static.SetIVal_s("write.surfacecurve.mode", 0)
    writer.Transfer(_document(path))
    writer.Write(str(copy))
    return {}
