"""Labels for triangles that someone subdivided by hand."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Ints
from ...limits import MAX_SOURCE_DEGREE
from ...patchwork.topology import components
from .labels import NetError, encode, find_patches, following


def label_triangles(triangles: Ints, seams: Bools) -> Ints:
    """(F, 3): labels that make a patch of each piece that hangs together.

    `seams` (F, 3) marks the edges, from each corner to the next, at which pieces end.
    """
    span = int(triangles.max()) + 1
    ends = np.sort([triangles, following(triangles)], axis=0).astype(np.int64)
    _, edges = np.unique((ends[0] * span + ends[1])[~seams], return_inverse=True)
    count = len(triangles)
    pieces = components(count + len(edges), np.nonzero(~seams)[0], count + edges)[:count]
    degrees = np.sqrt(np.bincount(pieces)).astype(np.intp)[pieces, None]

    keys, nodes = np.unique((pieces[:, None] * span + triangles).ravel(), return_inverse=True)
    tips = np.flatnonzero(np.bincount(nodes) == 1)
    nodes = nodes.reshape(-1, 3)
    three_tips = np.bincount(keys[tips] // span, minlength=count) == 3
    _refuse(~three_tips[pieces] | (degrees[:, 0] > MAX_SOURCE_DEGREE))

    # A point's exponent for a corner is the degree, less the number of edges between the two.
    links = nodes.ravel().astype(np.int32), following(nodes).ravel().astype(np.int32)
    graph = coo_matrix((np.ones(nodes.size), links), shape=(len(keys), len(keys))).tocsr()
    k1, k2 = (
        degrees - dijkstra(graph, False, tips[tip::3], unweighted=True, min_only=True)[nodes]
        for tip in (1, 2)
    )
    labels = encode(degrees, k1.astype(np.intp), k2.astype(np.intp))
    _refuse(find_patches(triangles, labels)[1])
    return labels


def _refuse(faces: Bools) -> None:
    if faces.any():
        raise NetError(
            f"{int(faces.sum()):,} faces are not one evenly subdivided triangle of degree "
            f"{MAX_SOURCE_DEGREE} at most; mark seams between triangles that touch",
            faces,
        )
