"""An even mesh along the parameter lines of a NURBS surface whose patches were split.

Splits run anyhow through a span, so the lattice is laid on the original's patches instead, and each
node is looked up in the piece that holds it.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, chunks, norm
from ..bezier.basis import lattice_triangles, point_count, position
from ..patchwork.faces import no_faces
from ..patchwork.maps import Kind, no_maps, straight_nets
from ..patchwork.scattered import Scattered
from ..patchwork.surface import Surface
from ..patchwork.welding import welded
from ..runs import expand
from .layout import Layout
from .quads import span_halves
from .regions import uvs_jump
from .sampling import Samples, mapped


def whole_spans(surface: Surface) -> Surface | None:
    """The original, if it has spans that the surface's patches split."""
    original = surface.original
    if original is None or surface.source is None or surface.domain is None:
        return None
    if len(original) == len(surface) or not len(surface.topology.joins):
        return None
    covered = np.bincount(surface.source, _inverses(surface.domain)[1], len(original))
    usable = np.allclose(covered, 1) and span_halves(original).any()
    return original if usable and welded(original) is original else None


def with_span_maps(surface: Surface) -> Surface | None:
    """A NURBS surface's result, with its parameters as the map of a face. None for any other."""
    if surface.is_rational or not span_halves(surface.original or surface).all():
        return None
    topology, uvs, count = surface.topology, surface.uvs, len(surface)
    if topology.flipped.any() or not len(topology.joins):
        return None
    # Each straight side of the parameters' box is an edge.
    moves = np.abs(uvs[:, [1, 2, 0]] - uvs)
    borders = (topology.valence != 2)[topology.edges]
    borders.ravel()[topology.joins[uvs_jump(surface, *topology.joins.T)]] = True
    low, high = uvs.min(axis=(0, 1)), uvs.max(axis=(0, 1))
    nets = straight_nets((uvs - low) / (high - low) - 0.5)
    edges = np.where(borders, moves[..., 1] > moves[..., 0], -1)
    maps = replace(no_maps(count), nets=nets, edges=edges, kinds=np.array([Kind.CURVED]))
    return replace(surface, faces=replace(no_faces(count), maps=maps), known_topology=topology)


def sample_pieces(surface: Surface, layout: Layout, steps: int, exact: Samples) -> Samples:
    """The surface at the nodes of an even layout of its original, which `exact` samples."""
    assert surface.domain is not None
    patches = _locate(surface, steps, 0)
    offsets = layout.parameters() - surface.domain[patches, 0]
    parameters = np.einsum("nj,njk->kn", offsets, _inverses(surface.domain)[0][patches])
    points, normals = Scattered(surface).points_and_normals(patches, parameters.clip(0, 1))
    uvs = np.ascontiguousarray(mapped(surface.uvs, patches, parameters).T)
    return Samples(points, normals, uvs, norm(points - exact.positions))


def triangle_pieces(surface: Surface, steps: int) -> Ints:
    """The patch under the middle of each triangle of that layout."""
    corners = lattice_triangles(steps)
    upward = point_count(steps - 1)
    up, down = (_locate(surface, steps, o).reshape(-1, point_count(steps)) for o in (1 / 3, 2 / 3))
    return np.concatenate([up[:, corners[:upward, 0]], down[:, corners[upward:, 2] - 1]], 1).ravel()


def _inverses(domains: Floats) -> tuple[Floats, Floats]:
    sides = domains[:, 1:] - domains[:, :1]
    return np.linalg.inv(sides), np.abs(np.linalg.det(sides))


def _locate(surface: Surface, steps: int, offset: float) -> Ints:
    """For each of the original's lattice points, moved by `offset` steps both ways: its piece."""
    assert surface.source is not None and surface.domain is not None
    domains = surface.domain * steps - offset
    low = np.ceil(domains.min(axis=1) - 1e-6).astype(np.intp)
    sizes = np.floor(domains.max(axis=1) + 1e-6).astype(np.intp) + 1 - low
    inverses, each = _inverses(domains)[0], point_count(steps)
    found = np.zeros((surface.source.max() + 1) * each, np.intp)
    for part in chunks(len(domains), int(sizes.prod(axis=1).mean()), 2**18):
        pieces, places = expand(sizes[part].prod(axis=1))
        pieces += part.start
        spots = low[pieces] + np.stack(np.divmod(places, sizes[pieces, 1]), axis=1)
        x, y = np.einsum("nj,njk->kn", spots - domains[pieces, 0], inverses[pieces])
        inside = (np.minimum(np.minimum(x, y), 1 - x - y) > -1e-7) & (spots.sum(axis=1) <= steps)
        pieces = pieces[inside]
        found[surface.source[pieces] * each + position(steps, *spots[inside].T)] = pieces
    return found
