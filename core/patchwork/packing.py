"""A surface as a flat dictionary of arrays, for hosts that store arrays but not objects.

Users' .blend files hold these keys: add new ones, and never change the meaning of an old one.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..bezier.basis import point_count
from ..errors import RtbError
from .batch import Batch
from .provenance import CadFaces, Origin
from .surface import Surface
from .topology import Topology


def pack(surface: Surface) -> dict[str, Any]:
    """Values are flat float64 or int32 arrays, numbers, lists of strings, or such dictionaries."""
    topology = surface.known_topology
    packed: dict[str, Any] = {
        "batches": {str(batch.degree): _flat(vars(batch)) for batch in surface.batches},
        "group_names": list(surface.group_names),
        **_flat({name: getattr(surface, name) for name in _PER_PATCH}),
    }
    if surface.notes:
        packed["notes"] = list(surface.notes)
    if topology is not None:
        packed["topology"] = _flat({name: getattr(topology, name) for name in _TOPOLOGY})
    if (origin := surface.origin) is not None:
        packed |= _flat({name: getattr(origin, name) for name in _ORIGIN})
        if origin.automatic:
            packed["automatic"] = 1
        if origin.original is not None:
            packed["original"] = pack(origin.original)
    if (faces := surface.faces) is not None:
        totals = {"gap": float(faces.gap), "skipped": int(faces.skipped), "rough": int(faces.rough)}
        packed["faces"] = _flat({name: getattr(faces, name) for name in _FACES}) | totals
    return packed


def unpack(packed: Mapping[str, Any]) -> Surface:
    try:
        batches = []
        for degree in sorted(map(int, packed["batches"].keys())):
            size = point_count(degree)
            layout = {
                "index": (np.intp, (-1,)),
                "points": (float, (-1, size, 3)),
                "weights": (float, (-1, size)),
            }
            batches.append(Batch(**_shaped(packed["batches"][str(degree)], layout)))
        has_topology = "topology" in packed
        origin = _shaped(packed, _ORIGIN)
        if "original" in packed:
            origin["original"] = unpack(packed["original"])
        if "automatic" in packed:
            origin["automatic"] = True
        return Surface(
            tuple(batches),
            group_names=tuple(packed["group_names"]),
            notes=tuple(packed.get("notes", ())),
            origin=Origin(**origin) if origin else None,
            faces=_faces(packed["faces"]) if "faces" in packed else None,
            known_topology=Topology(**_shaped(packed["topology"], _TOPOLOGY))
            if has_topology
            else None,
            **_shaped(packed, _PER_PATCH),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise RtbError(f"the stored patches are damaged: {error}") from None


_Layout = Mapping[str, tuple[Any, tuple[int, ...]]]
_PER_PATCH: _Layout = {
    "groups": (np.intp, (-1,)),
    "uvs": (float, (-1, 3, 2)),
    "creases": (bool, (-1, 3)),
}
_ORIGIN: _Layout = {
    "source": (np.intp, (-1,)),
    "domain": (float, (-1, 3, 2)),
    "error_bound": (float, (-1,)),
    "folded": (bool, (-1,)),
}
_FACES: _Layout = {"numbers": (np.intp, (-1,)), "errors": (float, (-1,))}
_TOPOLOGY: _Layout = {
    "corners": (np.intp, (-1, 3)),
    "edges": (np.intp, (-1, 3)),
    "backward": (bool, (-1, 3)),
    "collapsed": (bool, (-1,)),
}


def _faces(packed: Mapping[str, Any]) -> CadFaces:
    totals = {"gap": packed["gap"], "skipped": packed["skipped"], "rough": packed.get("rough", 0)}
    return CadFaces(**_shaped(packed, _FACES), **totals)


def _flat(arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: np.ascontiguousarray(array, float if array.dtype.kind == "f" else np.int32).ravel()
        for name, array in arrays.items()
        if array is not None
    }


def _shaped(packed: Mapping[str, Any], layout: _Layout) -> dict[str, Any]:
    return {
        name: np.array(packed[name], kind).reshape(shape)
        for name, (kind, shape) in layout.items()
        if name in packed
    }
