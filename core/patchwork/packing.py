"""A surface as a flat dictionary of arrays, for hosts that store arrays but not objects.

Users' .blend files hold these keys: add new ones, and never change the meaning of an old one.
"""

import json
from collections.abc import Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..bezier.basis import point_count
from ..errors import RtbError
from .batch import Batch
from .faces import CadFaces, Label
from .maps import MAP_POINTS, FaceMaps, Kind, corners_of, is_bent, no_maps, straight_nets
from .surface import Origin, Surface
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
        if faces.part_ratio != 1:
            packed["faces"]["part_ratio"] = float(faces.part_ratio)
        if faces.legend:
            packed["faces"]["legend"] = json.dumps([astuple(label) for label in faces.legend])
        if faces.maps is not None and _inherited(origin) is None:
            packed["faces"]["maps"] = _packed_maps(faces.maps)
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
        traced = Origin(**origin) if origin else None
        return Surface(
            tuple(batches),
            group_names=tuple(packed["group_names"]),
            notes=tuple(packed.get("notes", ())),
            origin=traced,
            faces=_faces(packed["faces"], traced) if "faces" in packed else None,
            known_topology=Topology(**_shaped(packed["topology"], _TOPOLOGY))
            if has_topology
            else None,
            **_shaped(packed, _PER_PATCH),
        )
    except (LookupError, TypeError, ValueError) as error:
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
_FACES: _Layout = {
    "numbers": (np.intp, (-1,)),
    "errors": (float, (-1,)),
    "labels": (np.intp, (-1,)),
}
_MAPS: _Layout = {
    "owners": (np.intp, (-1,)),
    "edges": (np.intp, (-1, 3)),
    "kinds": (np.intp, (-1,)),
    "poles": (bool, (-1, 2)),
    "lengths": (float, (-1, 3)),
}
# Of the patches of curved faces. Only those that are bent have more than their corners.
_NETS: _Layout = {
    "corners": (float, (-1, 3, 2)),
    "bent": (bool, (-1,)),
    "nets": (float, (-1, MAP_POINTS, 2)),
}
_TOPOLOGY: _Layout = {
    "corners": (np.intp, (-1, 3)),
    "edges": (np.intp, (-1, 3)),
    "backward": (bool, (-1, 3)),
    "collapsed": (bool, (-1,)),
}


def _faces(packed: Mapping[str, Any], origin: Origin | None) -> CadFaces:
    totals = {"gap": packed["gap"], "skipped": packed["skipped"], "rough": packed.get("rough", 0)}
    totals["part_ratio"] = packed.get("part_ratio", 1.0)
    rows = json.loads(packed.get("legend", "[]"))
    legend = tuple(Label(*[*row[:-1], row[-1] and tuple(row[-1])]) for row in rows)
    maps = _maps(packed["maps"]) if "maps" in packed else None
    if maps is None and (inherited := _inherited(origin)) is not None:
        maps = inherited[0].cut(*inherited[1:])
    return CadFaces(**_shaped(packed, _FACES), **totals, maps=maps, legend=legend)


def _inherited(origin: Origin | None) -> tuple[FaceMaps, Ints, Floats] | None:
    """A result's maps follow from its original's and its cells, so they are not stored."""
    if origin is None or origin.source is None or origin.domain is None:
        return None
    maps = origin.original and origin.original.faces and origin.original.faces.maps
    return (maps, origin.source, origin.domain) if maps else None


def _packed_maps(maps: FaceMaps) -> dict[str, Any]:
    nets = maps.nets[maps.kinds[maps.owners] > Kind.PLANE]
    bent = is_bent(nets)
    arrays = {"corners": corners_of(nets), "bent": bent, "nets": nets[bent]}
    packed = _flat({name: getattr(maps, name) for name in _MAPS} | arrays)
    return {name: a for name, a in packed.items() if len(a)} | {"textured": int(maps.textured)}


def _maps(packed: Mapping[str, Any]) -> FaceMaps:
    own, stored = _shaped(packed, _MAPS), _shaped(packed, _NETS)
    maps = replace(no_maps(len(own["owners"])), **own, textured=bool(packed["textured"]))
    if stored:
        nets = straight_nets(stored["corners"])
        nets[stored["bent"]] = stored.get("nets", 0)
        maps.nets[maps.kinds[maps.owners] > Kind.PLANE] = nets
    return maps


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
