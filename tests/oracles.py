"""Plain, slow reference mathematics. Nothing here imports the package."""

from collections import Counter
from math import factorial

import numpy as np
from scipy.special import roots_jacobi


def indices(degree):
    return [(i, j) for j in range(degree + 1) for i in range(degree + 1 - j)]


def degree_of(points):
    return round((np.sqrt(8 * len(points) + 1) - 3) / 2)


def bernstein(degree, x):
    x1, x2 = x[..., 0], x[..., 1]
    columns = []
    for i, j in indices(degree):
        k = degree - i - j
        scale = factorial(degree) // (factorial(i) * factorial(j) * factorial(k))
        columns.append(float(scale) * x1**i * x2**j * (1 - x1 - x2) ** k)
    return np.stack(columns, axis=-1)


def evaluate(points, weights, x):
    basis = bernstein(degree_of(points), x)
    if weights is None:
        return basis @ points
    return (basis * weights) @ points / (basis @ weights)[..., None]


def derivative(points, weights, x, direction):
    """By a complex step, which is exact to rounding."""
    return evaluate(points - points[0], weights, x + 1e-30j * np.asarray(direction)).imag * 1e30


def normals(points, weights, x):
    product = np.cross(
        derivative(points, weights, x, (1, 0)), derivative(points, weights, x, (0, 1))
    )
    return product / np.linalg.norm(product, axis=-1, keepdims=True)


def grid(steps):
    return np.array(indices(steps)) / steps


def dense_grid(steps):
    """Crowded towards the sides, where errors oscillate fastest."""
    shares = np.sin(np.pi / 2 * np.c_[grid(steps), 1 - grid(steps).sum(axis=1)]) ** 2
    return np.r_[grid(steps), (shares / shares.sum(axis=1, keepdims=True))[:, :2]]


def gauss(count, alpha):
    with np.errstate(all="ignore"):
        s, ws = roots_jacobi(count, alpha[1] + alpha[2] + 1, alpha[0])
        t, wt = roots_jacobi(count, alpha[2], alpha[1])
    s, t = np.meshgrid((s + 1) / 2, (t + 1) / 2, indexing="ij")
    weights = np.outer(ws, wt).ravel()
    return np.stack([s.ravel(), ((1 - s) * t).ravel()], axis=1), weights / weights.sum()


def free_points(degree, constraints):
    c1, c2, c3 = constraints
    return np.array([i >= c1 and j >= c2 and i + j <= degree - c3 for i, j in indices(degree)])


def solve_free(basis, target, root, free, prescribed):
    result = np.zeros((len(free), target.shape[1])) if prescribed is None else prescribed.copy()
    rest = (target - basis[:, ~free] @ result[~free]) * root
    if free.any():
        scale = np.linalg.norm(basis[:, free] * root, axis=0)
        solution = np.linalg.lstsq(basis[:, free] * root / scale, rest, rcond=1e-16)[0]
        result[free] = solution / scale[:, None]
    return result


def least_squares(points, weights, degree, constraints, prescribed, alpha, nodes=60):
    x, w = gauss(nodes, alpha)
    free = free_points(degree, constraints)
    target = evaluate(points, weights, x)
    return solve_free(bernstein(degree, x), target, np.sqrt(w)[:, None], free, prescribed)


def curve_basis(degree, t):
    return bernstein(degree, np.stack([t, 0 * t], axis=-1))[..., : degree + 1]


def curve_least_squares(points, weights, degree, constraints, prescribed, alpha, nodes=100):
    with np.errstate(all="ignore"):
        t, w = roots_jacobi(nodes, alpha[1], alpha[0])
    t = (t + 1) / 2
    source = curve_basis(len(points) - 1, t) * weights
    target = source @ points / source.sum(axis=1, keepdims=True)
    k = np.arange(degree + 1)
    free = (k >= constraints[0]) & (k <= degree - constraints[1])
    return solve_free(curve_basis(degree, t), target, np.sqrt(w)[:, None], free, prescribed)


def boundary_fit(points, weights, degree, alpha):
    """Example 1's recipe, for an alpha with three equal entries."""
    prescribed = np.zeros((len(indices(degree)), points.shape[1]))
    for on_side in (lambda i, j, n: j == 0, lambda i, j, n: i == 0, lambda i, j, n: i + j == n):
        own, new = ([on_side(i, j, n) for i, j in indices(n)] for n in (degree_of(points), degree))
        ends = np.linspace(points[own][0], points[own][-1], degree + 1)
        prescribed[new] = curve_least_squares(
            points[own], weights[own], degree, (1, 1), ends, alpha
        )
    return least_squares(points, weights, degree, (1, 1, 1), prescribed, alpha)


def patches(surface):
    """(points, weights) of each patch, in order."""
    found = {}
    for batch in surface.batches:
        for row, number in enumerate(batch.index):
            found[number] = batch.points[row], None if batch.weights is None else batch.weights[row]
    return [found[number] for number in range(len(found))]


def true_errors(source, result, steps=30):
    """The largest distance found at equal parameters, for each patch of the result."""
    x = dense_grid(steps)
    shares = np.c_[1 - x.sum(axis=1), x]
    originals, bases, errors = patches(source), {}, []
    for (points, _), number, domain in zip(
        patches(result), result.source, result.domain, strict=True
    ):
        if len(points) not in bases:
            bases[len(points)] = bernstein(degree_of(points), x)
        exact, weights = originals[number]
        gap = evaluate(exact - exact[0], weights, shares @ domain)
        gap -= bases[len(points)] @ (points - exact[0])
        errors.append(np.linalg.norm(gap, axis=1).max())
    return np.array(errors)


CORNERS = np.array([[0.0, 0], [1, 0], [0, 1]])


def along(side, t):
    return CORNERS[side] + t[:, None] * (CORNERS[(side + 1) % 3] - CORNERS[side])


def touching_sides(surface, t, reach=1e-9):
    """Pairs ((patch, parameters), (patch, parameters)) that trace one curve, and the sides left."""
    from scipy.spatial import cKDTree

    nets = patches(surface)
    probe = np.array([0, 0.25, 0.5, 0.75, 1])
    sides = [(p, s) for p in range(len(nets)) for s in range(3)]
    curves = np.array([evaluate(*nets[p], along(s, probe)) for p, s in sides])
    left = {i for i, curve in enumerate(curves) if np.ptp(curve, axis=0).max() > reach}
    pairs = []
    for i, j in cKDTree(curves[:, 2]).query_pairs(reach):
        for other, own in ((curves[j], t), (curves[j, ::-1], 1 - t)):
            if {i, j} <= left and np.abs(curves[i] - other).max() <= reach:
                left -= {i, j}
                (p, s), (q, r) = sides[i], sides[j]
                pairs.append(((nets[p], along(s, t)), (nets[q], along(r, own))))
    return pairs, len(left)


def kinks(surface, samples=101):
    """The largest angle between the two tangent planes, in degrees, for each join."""
    pairs, _ = touching_sides(surface, np.linspace(1e-3, 1 - 1e-3, samples))
    sines = [np.cross(normals(*a, x), normals(*b, y)) for (a, x), (b, y) in pairs]
    return np.degrees(np.arcsin(np.minimum(np.linalg.norm(sines, axis=-1).max(axis=1), 1)))


def derivative_jumps(surface):
    """For each join: how far one side's derivatives are from a constant mix of the other's."""
    jumps = []
    for pair in touching_sides(surface, np.linspace(0, 1, 41))[0]:
        first, second = (
            np.stack([derivative(*net, x, axis).ravel() for axis in ((1, 0), (0, 1))], axis=1)
            for net, x in pair
        )
        jumps.append(np.abs(first @ np.linalg.lstsq(first, second, rcond=None)[0] - second).max())
    return np.array(jumps)


def directed_edges(triangles):
    return Counter((t[i], t[i - 1]) for t in np.asarray(triangles).tolist() for i in range(3))


def is_closed(triangles):
    """Every edge is used once in each direction: closed, manifold and consistently oriented."""
    edges = directed_edges(triangles)
    return all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())


def euler(mesh):
    edges = {frozenset(edge) for edge in directed_edges(mesh.triangles)}
    return len(mesh.vertices) - len(edges) + len(mesh.triangles)


def mesh_volume(mesh):
    return np.linalg.det(mesh.vertices[mesh.triangles]).sum() / 6
