"""A surface as a native .json file."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..bezier.basis import CORNERS
from ..patchwork.batch import Batch
from ..patchwork.surface import Surface
from .native import FORMAT, VERSION
from .native_faces import face_tables, face_texts
from .native_joins import needs_joins, signed_edges
from .rows import patch_texts, row_texts


def write_native(surface: Surface) -> Iterator[bytes]:
    names = [f', "group": {json.dumps(name)}' if name else "" for name in surface.group_names]
    groups = np.array(names, object)

    edges = signed_edges(surface.topology) if needs_joins(surface) else None

    def render(batch: Batch) -> NDArray[np.object_]:
        size = batch.points.shape[1]
        template = f'  {{"degree": {batch.degree}%s%s,\n   "points": {_nested("%r", size, 3)}'
        extras = _extras(surface, batch.index) + _cad_extras(surface, batch.index, edges)
        columns = [groups[surface.groups[batch.index]], extras, batch.points]
        if batch.weights is not None:
            template += f',\n   "weights": {_nested("%r", size)}'
            columns.append(batch.weights)
        return row_texts(template + "}", *columns)

    lead = json.dumps(_header(surface))[:-1] + ', "patches": [\n'
    for texts in patch_texts(surface, render):
        yield (lead + ",\n".join(texts)).encode()
        lead = ",\n"
    yield b"\n]}\n"


def _header(surface: Surface) -> dict[str, Any]:
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    origin, faces = surface.origin, surface.faces
    if origin is not None and origin.automatic:
        header["automatic"] = True
    if origin is not None and origin.folded is not None:
        header["folded"] = np.flatnonzero(origin.folded).tolist()
    if faces is not None:
        header |= {"gap": float(faces.gap), "skipped_faces": int(faces.skipped)}
        if faces.rough:
            header["rough_faces"] = int(faces.rough)
        if faces.skipped or faces.rough:
            header["notes"] = list(surface.notes)  # they name the faces
        header |= face_tables(faces)
    return header


def _cad_extras(surface: Surface, patches: Ints, edges: Ints | None) -> NDArray[np.object_]:
    texts = np.full(len(patches), "", object)
    if (faces := surface.faces) is not None:
        texts += row_texts(
            ', "face": %d, "face_error": %r', faces.numbers[patches], faces.errors[patches]
        )
        texts += face_texts(faces, patches)
    if edges is not None:
        template = f', "vertices": {_nested("%d", 3)}, "edges": {_nested("%d", 3)}'
        texts += row_texts(template, surface.topology.corners[patches], edges[patches])
    return texts


def _extras(surface: Surface, patches: Ints) -> NDArray[np.object_]:
    """The optional entries of each patch, as text."""
    texts = np.full(len(patches), "", object)
    if surface.source is not None:
        texts += row_texts(', "source": %d', surface.source[patches])
    if surface.domain is not None:
        texts += row_texts(f', "domain": {_nested("%r", 3, 2)}', surface.domain[patches])
    if surface.error_bound is not None:
        # JSON has no word for infinity, but a number too large for a float reads as one.
        bounds = row_texts("%r", surface.error_bound[patches])
        texts += row_texts(', "error_bound": %s', np.where(bounds == "inf", "1e999", bounds))
    if surface.creases is not None:
        words = np.where(surface.creases[patches], "true", "false")
        texts += row_texts(f', "creases": {_nested("%s", 3)}', words)
    mapped = (surface.uvs[patches] != CORNERS).any(axis=(1, 2))
    if mapped.any():
        texts[mapped] += row_texts(f', "uvs": {_nested("%r", 3, 2)}', surface.uvs[patches[mapped]])
    return texts


def _nested(item: str, *shape: int) -> str:
    """A template for nested JSON lists."""
    for length in reversed(shape):
        item = f"[{', '.join([item] * length)}]"
    return item
