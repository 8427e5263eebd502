"""Surfaces put together, and taken apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import RtbError
from .batch import merge
from .faces import CadFaces, joined_faces, no_faces
from .smoothness import sharp_sides
from .surface import Origin, Surface
from .topology import Topology


def concatenate(surfaces: Sequence[Surface], *, apart: bool = False) -> Surface:
    """One surface with the patches of all, in order. Groups of the same name become one.

    Patches that touch are joined, unless the surfaces are to stay `apart`, as CAD parts always do.
    """
    if not surfaces:
        raise RtbError("there are no surfaces to put together")
    if len(surfaces) == 1:
        return surfaces[0]
    faces = _all_faces(surfaces)
    apart = apart or faces is not None
    starts = np.cumsum([0, *map(len, surfaces)])
    names = list(dict.fromkeys(name for surface in surfaces for name in surface.group_names))
    numbers = {name: number for number, name in enumerate(names)}
    creases = [surface.creases for surface in surfaces if surface.creases is not None]
    if apart and creases:
        creases = [sharp_sides(s) if s.creases is None else s.creases for s in surfaces]
    return Surface(
        merge(
            replace(batch, index=batch.index + start)
            for surface, start in zip(surfaces, starts[:-1], strict=True)
            for batch in surface.batches
        ),
        np.concatenate([np.array([numbers[n] for n in s.group_names])[s.groups] for s in surfaces]),
        tuple(names),
        np.concatenate([surface.uvs for surface in surfaces]),
        np.concatenate(creases) if len(creases) == len(surfaces) else None,
        tuple(note for surface in surfaces for note in surface.notes),
        known_topology=_side_by_side([s.topology for s in surfaces]) if apart else None,
        faces=faces,
    )


def owners_of(surfaces: Sequence[Surface]) -> Ints:
    """(P,): the surface that each patch of their concatenation came from."""
    return np.repeat(np.arange(len(surfaces)), [len(surface) for surface in surfaces])


def common_origin(results: Sequence[Surface], original: Surface | None = None) -> Origin:
    """The origin of the concatenation of results, each of which knows its original.

    `original` holds those end to end, if the caller has joined them already.
    """
    origins: list[Any] = [result.origin for result in results]
    originals = [origin.original for origin in origins]
    starts = np.cumsum([0, *map(len, originals)])
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(origin, name) for origin in origins])
        for name in vars(origins[0])
        if all(isinstance(getattr(origin, name), np.ndarray) for origin in origins)
    }
    arrays["source"] = arrays["source"] + starts[owners_of(results)]
    whole = concatenate(originals) if original is None else original
    return Origin(**arrays, original=whole, automatic=origins[0].automatic)


def numbered_apart(surfaces: Sequence[Surface]) -> list[Surface]:
    """The surfaces, so that no two have a CAD face of the same number."""
    result, unused = [], 0
    for surface in surfaces:
        if (faces := surface.faces) is not None:
            numbers = faces.numbers
            shift = max(0, unused - int(numbers[numbers >= 0].min(initial=unused)))
            faces = replace(faces, numbers=np.where(numbers >= 0, numbers + shift, -1))
            unused = max(unused, int(faces.numbers.max()) + 1)
        result.append(replace(surface, faces=faces))
    return result


def _all_faces(surfaces: Sequence[Surface]) -> CadFaces | None:
    if all(surface.faces is None for surface in surfaces):
        return None
    return joined_faces([surface.faces or no_faces(len(surface)) for surface in surfaces])


def _side_by_side(topologies: Sequence[Topology]) -> Topology:
    sizes = [len(topology.corners) for topology in topologies]
    counts = np.array([(t.vertex_count, t.edge_count) for t in topologies])
    before = np.repeat(np.cumsum(counts, axis=0) - counts, sizes, axis=0)
    return Topology(
        np.concatenate([topology.corners for topology in topologies]) + before[:, :1],
        np.concatenate([topology.edges for topology in topologies]) + before[:, 1:],
        np.concatenate([topology.backward for topology in topologies]),
        np.concatenate([topology.collapsed for topology in topologies]),
    )


def subset(surface: Surface, patches: Ints) -> Surface:
    """The given patches, with their joins to each other and what is known of their origin."""
    whole = surface.topology
    corners = np.unique(whole.corners[patches].ravel(), return_inverse=True)[1]
    kept, edges = np.unique(whole.edges[patches].ravel(), return_inverse=True)
    topology = Topology(
        corners.reshape(-1, 3), edges.reshape(-1, 3), whole.backward[patches], whole.collapsed[kept]
    )
    return Surface(
        tuple(surface.select(patches)),
        surface.groups[patches],
        surface.group_names,
        surface.uvs[patches],
        None if surface.creases is None else surface.creases[patches],
        surface.notes,
        known_topology=topology,
        origin=surface.origin and _origin_of(surface.origin, patches),
        faces=surface.faces and surface.faces.take(patches),
    )


def _origin_of(origin: Origin, patches: Ints) -> Origin:
    arrays = {name: value for name, value in vars(origin).items() if isinstance(value, np.ndarray)}
    taken: dict[str, Any] = {name: value[patches] for name, value in arrays.items()}
    if origin.original is not None and origin.source is not None:
        used, taken["source"] = np.unique(taken["source"], return_inverse=True)
        taken["original"] = subset(origin.original, used)
    return replace(origin, **taken)
