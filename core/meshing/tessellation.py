"""A watertight triangle mesh of a surface. Vertices are shared by topology, never by distance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps, chunks, cross, dot, finish, norm, unit, within
from ..bezier.basis import barycentric, point_count
from ..bezier.evaluation import Sampler
from ..checks import check_count
from ..errors import RtbError
from ..limits import MAX_TRIANGLES
from ..patchwork.cells import pieces
from ..patchwork.smoothness import sharp_sides
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology
from .density import chosen_density, is_automatic
from .layout import Layout, adaptive_layout, even_layout
from .mesh import Mesh
from .quads import pair_triangles, span_halves
from .shading import blend_normals, node_sides, sharp_edges, sum_by, unfold_corners

DEFAULT_RESOLUTION = 8
MAX_RESOLUTION = int(MAX_TRIANGLES**0.5)


def tessellate(
    surface: Surface,
    resolution: int | None = None,
    *,
    deflection: float | str | None = None,
    angle: float | None = None,
    quads: bool = False,
) -> Mesh:
    """Cut each edge into `resolution` segments, or as few as a chord `deflection` needs.

    `angle` also limits the degrees between neighbouring triangles. `deflection="auto"` takes both
    from the model's size. It is the default for CAD models and after automatic quality; otherwise
    that is a resolution of 8. `quads` pairs triangles: see `Mesh.polygons`.
    Patches that face against their neighbours are turned, so the mesh is consistently oriented.

    >>> from rtb.core.sources.primitives import torus
    >>> mesh = tessellate(torus(), 4, quads=True)
    >>> len(mesh.triangles), len(mesh.pairs)
    (512, 256)
    """
    steps = tessellate_steps(surface, resolution, deflection=deflection, angle=angle, quads=quads)
    return finish(steps)


def tessellate_steps(
    surface: Surface,
    resolution: int | None = None,
    *,
    deflection: float | str | None = None,
    angle: float | None = None,
    quads: bool = False,
) -> Steps[Mesh]:
    if not isinstance(surface, Surface):
        raise RtbError(
            f"tessellate takes a Surface, such as result.surface, not {type(surface).__name__}"
        )
    if resolution is None and deflection is None and angle is None and not is_automatic(surface):
        resolution = DEFAULT_RESOLUTION
    if resolution is None:
        refining = adaptive_layout(surface, chosen_density(surface, deflection, angle).deflection)
        layout = yield from within(refining, 0.0, 0.3)
    elif deflection is None and angle is None:
        layout = even_layout(surface, check_count(resolution, "resolution", MAX_RESOLUTION))
    else:
        other = "an angle" if deflection is None else "a deflection"
        raise RtbError(f"give a resolution or {other}, not both")

    positions, normals, uvs, errors = yield from within(_sample(surface, layout), 0.3, 0.7)
    topology, sharp, on_sides = surface.topology, sharp_sides(surface), node_sides(layout)
    unfold_corners(normals, layout, on_sides, surface)
    triangles = layout.triangles
    if topology.flipped.any():
        turned = topology.flipped[layout.patches]
        normals[:, turned] *= -1
        triangles = np.where(turned[triangles[:, :1]], triangles[:, ::-1], triangles)
    blend_normals(normals, layout, on_sides, topology, sharp)
    yield 0.8

    count = int(layout.vertices.max()) + 1
    chosen = np.empty(count, np.intp)
    chosen[layout.vertices] = np.arange(len(layout.vertices))
    corners = layout.vertices[triangles]
    kept = _has_area(positions.take(chosen, axis=1), corners)
    if not kept.all():
        if kept.any():
            kept[~kept] = _seals(topology, layout.patches[triangles[~kept, 0]], corners[~kept])
        triangles, corners = triangles[kept], corners[kept]
    yield 0.9
    vertex_normals = sum_by(layout.vertices, normals, count)
    # Opposite sides of a knife edge cancel.
    cancelled = dot(vertex_normals, vertex_normals) < 1e-12
    vertex_normals[:, cancelled] = normals[:, chosen[cancelled]]
    vertex_errors = None
    if errors is not None:
        vertex_errors = np.zeros(count)
        np.maximum.at(vertex_errors, layout.vertices, errors)
    mesh = Mesh(
        vertices=np.ascontiguousarray(positions[:, chosen].T),
        triangles=corners,
        normals=np.ascontiguousarray(unit(vertex_normals).T),
        errors=vertex_errors,
        patches=layout.patches[triangles[:, 0]],
        sharp_edges=sharp_edges(layout, triangles, on_sides, sharp),
        triangle_nodes=triangles,
        node_normals=np.ascontiguousarray(normals.T),
        node_uvs=uvs,
    )
    if quads:
        yield 0.95
        diagonals = None
        if layout.shared is not None:
            levels = layout.parameters.sum(axis=1)[triangles]
            diagonals = np.abs(levels - levels[:, [1, 2, 0]]) < 1e-9
            diagonals &= span_halves(surface)[mesh.patches, None]
        mesh = replace(mesh, pairs=pair_triangles(mesh, surface, diagonals))
    return mesh if kept.all() else _without_loose_vertices(mesh)


def _sample(
    surface: Surface, layout: Layout
) -> Steps[tuple[Floats, Floats, Floats, Floats | None]]:
    """Positions (3, n), normals (3, n), UVs (n, 2) and errors (n,) of the nodes."""
    count = len(layout.patches)
    positions, normals, uvs = np.empty((3, count)), np.empty((3, count)), np.empty((count, 2))
    exact, errors = _exact_pieces(surface), np.empty(count)
    size = point_count(int(surface.degrees.max()))
    for nodes, patches, sampler in _node_blocks(layout, size):
        shape = (3, len(patches), sampler.parameters.shape[-2])
        here, facing, there = np.empty(shape), np.empty(shape), np.empty(shape)
        for batch in surface.select(patches):
            own = sampler.for_patches(batch.index)
            here[:, batch.index] = own.points(batch.points, batch.weights)
            facing[:, batch.index] = own.normals(batch.points, batch.weights)
        positions[:, nodes], normals[:, nodes] = here.reshape(3, -1), facing.reshape(3, -1)
        uvs[nodes] = (barycentric(sampler.parameters) @ surface.uvs[patches]).reshape(-1, 2)
        if exact is not None:
            for batch in exact.select(patches):
                own = sampler.for_patches(batch.index)
                there[:, batch.index] = own.points(batch.points, batch.weights)
            errors[nodes] = norm(here - there).ravel()
        yield nodes.stop / count
    return positions, normals, uvs, None if exact is None else errors


def _node_blocks(layout: Layout, size: int) -> Iterator[tuple[slice, Ints, Sampler]]:
    """Runs of nodes with their patches and a sampler: whole patches where they share parameters."""
    if layout.shared is not None and len(layout.shared) * size <= 2**22:
        each, sampler = len(layout.shared), Sampler(layout.shared)
        for part in chunks(len(layout.patches) // each, 8 * each):
            yield (
                slice(part.start * each, part.stop * each),
                np.arange(part.start, part.stop),
                sampler,
            )
    elif layout.shared is not None:
        each = len(layout.shared)
        for part in chunks(each, size, 2**20):
            sampler = Sampler(layout.shared[part])
            for start in range(0, len(layout.patches), each):
                yield slice(start + part.start, start + part.stop), layout.patches[[start]], sampler
    else:
        for part in chunks(len(layout.patches), size, 2**18):
            yield part, layout.patches[part], Sampler(layout.parameters[part, None])


def _exact_pieces(surface: Surface) -> Surface | None:
    """The original, cut to match a converted surface patch for patch."""
    if surface.original is None or surface.source is None or surface.domain is None:
        return None
    return replace(surface, batches=pieces(surface.original, surface.source, surface.domain))


def _has_area(positions: Floats, triangles: Ints) -> Bools:
    """False for the triangles that a pole or a patch without width squeezes flat."""
    result = np.empty(len(triangles), bool)
    for part in chunks(len(triangles), 9):
        a, b, c = (np.take(positions, corner, axis=1) for corner in triangles[part].T)
        b -= a
        c -= a
        result[part] = norm(cross(b, c)) > 1e-13 * (dot(b, b) + dot(c, c))
    return result


def _seals(topology: Topology, patches: Ints, triangles: Ints) -> Bools:
    """Which flat triangles stay: those that would leave a crack between their neighbours."""
    enclosed = ((topology.valence == 2) | topology.collapsed)[topology.edges[patches]].all(axis=1)
    return enclosed & (triangles != triangles[:, [1, 2, 0]]).all(axis=1)


def _without_loose_vertices(mesh: Mesh) -> Mesh:
    used = np.zeros(len(mesh.vertices), bool)
    used[mesh.triangles] = True
    if used.all():
        return mesh
    numbers = np.cumsum(used) - 1
    return replace(
        mesh,
        vertices=mesh.vertices[used],
        triangles=numbers[mesh.triangles],
        normals=mesh.normals[used],
        errors=None if mesh.errors is None else mesh.errors[used],
        sharp_edges=numbers[mesh.sharp_edges],
    )
