"""The surface at a layout's nodes: positions, normals, UVs and errors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Steps, chunks, norm
from ..bezier.basis import barycentric, point_count
from ..bezier.evaluation import SINGULAR, Sampler, normals_of
from ..patchwork.batch import Batch
from ..patchwork.cells import pieces
from ..patchwork.scattered import Scattered
from ..patchwork.surface import Surface
from .layout import SIDE_OF_BITS, Layout, side_bits
from .probes import derivatives_at


@dataclass(frozen=True, eq=False)
class Samples:
    positions: Floats  # (3, n)
    normals: Floats  # (3, n)
    uvs: Floats  # (n, 2)
    errors: Floats | None  # (n,): distance from the original, when that is known


def sample(surface: Surface, layout: Layout) -> Steps[Samples]:
    count = len(layout.patches)
    traced = all(part is not None for part in (surface.original, surface.source, surface.domain))
    found = Samples(
        np.empty((3, count)),
        np.empty((3, count)),
        np.empty((count, 2)),
        np.empty(count) if traced else None,
    )
    if not layout.shared or len(layout.spots) * point_count(surface.degrees.max()) > 2**20:
        yield from _node_by_node(surface, layout, found)
    else:
        yield from _patch_by_patch(surface, Sampler(layout.spots), found)
    if found.errors is not None and surface.error_bound is not None and _lost_poles(surface):
        np.minimum(found.errors, surface.error_bound[layout.patches], out=found.errors)
    return found


def _lost_poles(surface: Surface) -> bool:
    """The tips that a solver gets for poles are nearer to the source than their cells tell."""
    assert surface.original is not None
    collapsed = surface.original.topology.collapsed.any()
    return bool(collapsed and not surface.topology.collapsed.any())


def _patch_by_patch(surface: Surface, sampler: Sampler, found: Samples) -> Iterator[float]:
    """Where all patches have the same nodes, one matrix product serves many."""
    each, shares = len(sampler.parameters), barycentric(sampler.parameters)
    positions, normals = (a.reshape(3, -1, each) for a in (found.positions, found.normals))
    np.matmul(shares, surface.uvs, out=found.uvs.reshape(-1, each, 2))
    done = 0
    for batch in surface.batches:
        for part in batch.parts(8 * each):
            offsets, first, second = derivatives_at(part, sampler.parameters)
            positions[:, part.index] = here = offsets + part.points[:, :1].transpose(2, 0, 1)
            normals[:, part.index], regularity = normals_of(first, second)
            if regularity.min() < SINGULAR:
                poles = part.take(regularity.min(axis=1) < SINGULAR)
                normals[:, poles.index] = sampler.normals(poles.points, poles.weights)
            if found.errors is not None:
                for exact in _exact_pieces(surface, part.index):
                    gaps = here[:, exact.index] - sampler.points(exact.points, exact.weights)
                    found.errors.reshape(-1, each)[part.index[exact.index]] = norm(gaps)
            done += len(part)
            yield done / len(surface)


def _exact_pieces(surface: Surface, patches: Ints) -> tuple[Batch, ...]:
    assert surface.original and surface.source is not None and surface.domain is not None
    return pieces(surface.original, surface.source[patches], surface.domain[patches])


def _node_by_node(surface: Surface, layout: Layout, found: Samples) -> Iterator[float]:
    own, every = None, layout.parameters().T
    if layout.places is None:
        own = Scattered(surface)
    else:
        found.positions[:], found.normals[:] = layout.places[:3], layout.places[3:]
    for part in chunks(len(layout.patches), 2):
        patches, parameters = layout.patches[part], np.ascontiguousarray(every[:, part])
        if own:
            places = own.points_and_normals(patches, parameters)
            found.positions[:, part], found.normals[:, part] = places
        found.uvs[part] = mapped(surface.uvs, patches, parameters).T
        yield part.stop / len(layout.patches) / 2
    if found.errors is not None:
        yield from _errors(surface, layout, found.positions, found.errors)


def _errors(surface: Surface, layout: Layout, positions: Floats, errors: Floats) -> Iterator[float]:
    """Fill in the error of one node at each vertex. The others have the same, and get 0."""
    assert surface.original and surface.source is not None and surface.domain is not None
    exact, every, errors[:] = Scattered(surface.original, derivatives=False), layout.parameters(), 0
    chosen = np.zeros(layout.vertices.max() + 1, np.intp)
    chosen[layout.vertices] = np.arange(len(errors))
    for part in chunks(len(chosen), 2):
        nodes = chosen[part]
        patches = layout.patches[nodes]
        at = mapped(surface.domain, patches, every[nodes].T)
        bits = side_bits(at.T)
        for rows, sides in ((bits > 0, SIDE_OF_BITS[bits[bits > 0]]), (bits == 0, None)):
            points = exact.points(surface.source[patches[rows]], at[:, rows], sides)
            errors[nodes[rows]] = norm(positions.take(nodes[rows], axis=1) - points)
        yield (1 + part.stop / len(chosen)) / 2


def mapped(corners: Floats, patches: Ints, parameters: Floats) -> Floats:
    """(2, n): values given at each patch's corners (P, 3, 2), at parameters (2, n)."""
    a, b, c = np.ascontiguousarray(corners.take(patches, axis=0).transpose(1, 2, 0))
    return a * (1 - parameters[0] - parameters[1]) + b * parameters[0] + c * parameters[1]
