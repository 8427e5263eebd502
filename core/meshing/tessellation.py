"""A watertight triangle mesh of a surface. Vertices are shared by topology, never by distance."""

from dataclasses import replace
from warnings import warn

import numpy as np

from ..arrays import Bools, Ints, Steps, finish, within
from ..checks import check_count
from ..errors import RtbError
from ..limits import MAX_TRIANGLES
from ..patchwork.maps import Kind
from ..patchwork.smoothness import sharp_sides
from ..patchwork.surface import Surface
from ..patchwork.welding import welded
from .adaptive.adaptive import adaptive_layout
from .density import AUTOMATIC_DEFLECTION, Density, chosen_density, is_automatic, turning_density
from .finishing import assemble
from .layout import Layout, even_layout
from .mesh import Mesh, labelled, without_sharp_diagonals
from .polygons.assembling import polygon_mesh
from .quads import pair_triangles, span_halves
from .regions import atlas_of_regions
from .righting import righted, without_bent_quads
from .sampling import sample
from .shading import node_sides
from .spans import sample_pieces, triangle_pieces, whole_spans, with_span_maps
from .uvs.nodes import unwrapping_of
from .uvs.unwrapping import unwrapped

DEFAULT_RESOLUTION = 8
MAX_RESOLUTION = int(MAX_TRIANGLES**0.5)


def tessellate(
    surface: Surface,
    resolution: int | None = None,
    *,
    deflection: float | str | None = None,
    angle: float | None = None,
    quads: bool = False,
    polygons: bool = False,
    true_uvs: bool = False,
) -> Mesh:
    """Cut each edge into `resolution` segments, or as few as a chord `deflection` needs.

    `angle` also limits the degrees between neighbouring triangles. `deflection="auto"` takes both
    from the model's size. It is the default for CAD models and after automatic quality; otherwise
    that is a resolution of 8. `quads` pairs triangles: see `Mesh.polygons`.
    `polygons` meshes a CAD model by its faces, where a `resolution` counts the segments of a
    quarter turn. A NURBS surface gets its grid, and any other gets `quads`.
    A CAD face's UVs fill the unit square; with `true_uvs`, one unit of UV is one of length.
    Patches that face against their neighbours are turned, so the mesh is consistently oriented.

    >>> from rtb.core.sources.primitives import torus
    >>> mesh = tessellate(torus(), 4, quads=True)
    >>> len(mesh.triangles), len(mesh.pairs)
    (512, 256)
    >>> coarse, fine = (tessellate(torus(), deflection=d) for d in (1e-2, 1e-3))
    >>> 7 < len(fine.triangles) / len(coarse.triangles) < 10
    True
    """
    steps = tessellate_steps(
        surface,
        resolution,
        deflection=deflection,
        angle=angle,
        quads=quads,
        polygons=polygons,
        true_uvs=true_uvs,
    )
    return finish(steps)


def tessellate_steps(
    surface: Surface,
    resolution: int | None = None,
    *,
    deflection: float | str | None = None,
    angle: float | None = None,
    quads: bool = False,
    polygons: bool = False,
    true_uvs: bool = False,
    owners: Ints | None = None,
) -> Steps[Mesh]:
    """`owners` (P,) are of parts that are meshed together, but have their true UVs apart."""
    if not isinstance(surface, Surface):
        raise RtbError(
            f"tessellate takes a Surface, such as result.surface, not {type(surface).__name__}"
        )
    if resolution is None and deflection is None and angle is None and not is_automatic(surface):
        resolution = DEFAULT_RESOLUTION
    if resolution is not None and (deflection is not None or angle is not None):
        other = "an angle" if deflection is None else "a deflection"
        raise RtbError(f"give a resolution or {other}, not both")
    steps = None if resolution is None else check_count(resolution, "resolution", MAX_RESOLUTION)
    density = chosen_density(surface, deflection, angle) if steps is None else None

    # A source may still have T-junctions. Its pieces there are no result, and have no errors.
    joined = welded(surface) if surface.origin is None else surface
    meshed = surface if joined is surface else replace(joined, origin=None)
    if meshed.faces is not None:
        owners = np.zeros(len(meshed), np.intp) if owners is None else owners
        wishes = quads or polygons, polygons, owners if true_uvs else None
        mesh = yield from _of_faces(meshed, density or steps or DEFAULT_RESOLUTION, *wishes)
    elif density is not None and polygons and (spans := with_span_maps(meshed)):
        mesh = yield from _of_faces(spans, density, True, True, None)
    elif density is not None:
        mesh = yield from _adaptive(meshed, density, quads or polygons)
    else:
        mesh = yield from _even(meshed, steps or DEFAULT_RESOLUTION, quads or polygons)
    if joined is not surface and joined.source is not None:
        mesh = replace(mesh, patches=joined.source[mesh.patches])
    return labelled(mesh, surface.faces)


def _of_faces(
    surface: Surface, fineness: Density | int, quads: bool, polygons: bool, owners: Ints | None
) -> Steps[Mesh]:
    """UVs are true if there are `owners`."""
    assert surface.faces is not None
    sharp = sharp_sides(surface)
    atlas = atlas_of_regions(surface, sharp)
    polygons &= bool((atlas.kinds != Kind.UNMAPPED).any() and not surface.topology.flipped.any())
    if polygons:
        density = turning_density(surface, fineness) if isinstance(fineness, int) else fineness
        try:
            mesh, known = yield from within(polygon_mesh(atlas, density, sharp), 0.0, 0.8)
        except RtbError:
            raise
        except (ArithmeticError, LookupError, ValueError) as error:
            # One face that breaks the arithmetic must not cost the part.
            warn(f"the faces could not be laid out, so the mesh has quads: {error!r}", stacklevel=1)
            polygons = False
    if not polygons:
        mesh, layout = yield from within(_on_patches(surface, fineness, sharp), 0.0, 0.8)
        known = unwrapping_of(atlas, layout, node_sides(layout))
    chosen, own = np.zeros(len(atlas.kinds), bool), np.zeros_like(atlas.kinds)
    if owners is not None:
        chosen[:], own[atlas.faces] = True, owners
    elif not atlas.maps.textured:
        chosen[atlas.faces] = surface.faces.numbers >= 0
    steps = unwrapped(mesh, atlas, known, chosen, None if owners is None else own)
    mesh = yield from within(steps, 0.8, 0.95)
    reach = (
        AUTOMATIC_DEFLECTION * surface.size if isinstance(fineness, int) else fineness.deflection
    )
    mended = without_bent_quads(righted(mesh, reach), len(mesh.node_normals))
    mesh = without_sharp_diagonals(mended, len(mesh.sharp_edges))
    return replace(mesh, pairs=pair_triangles(mesh, surface)) if quads and not polygons else mesh


def _on_patches(
    surface: Surface, fineness: Density | int, sharp: Bools
) -> Steps[tuple[Mesh, Layout]]:
    if isinstance(fineness, int):
        layout = even_layout(surface, fineness)
    else:
        layout = yield from within(adaptive_layout(surface, fineness, sharp), 0.0, 0.75)
    samples = yield from within(sample(surface, layout), 0.75, 0.9)
    mesh, _ = yield from within(assemble(surface, layout, samples, sharp), 0.9, 1.0)
    return mesh, layout


def _adaptive(surface: Surface, density: Density, quads: bool) -> Steps[Mesh]:
    mesh, _ = yield from within(_on_patches(surface, density, sharp_sides(surface)), 0.0, 0.95)
    return replace(mesh, pairs=pair_triangles(mesh, surface)) if quads else mesh


def _even(surface: Surface, steps: int, quads: bool) -> Steps[Mesh]:
    whole = (whole_spans(surface) if quads else None) or surface
    steps = round(steps * (len(surface) / len(whole)) ** 0.5)
    layout = even_layout(whole, steps)
    samples = yield from within(sample(whole, layout), 0.0, 0.5)
    if whole is not surface:
        samples = sample_pieces(surface, layout, steps, samples)
    mesh, kept = yield from within(assemble(whole, layout, samples, sharp_sides(whole)), 0.5, 0.9)
    if quads:
        levels = layout.parameters().sum(axis=1)[mesh.triangle_nodes]
        diagonals = np.abs(levels - levels[:, [1, 2, 0]]) < 1e-9
        diagonals &= span_halves(whole)[mesh.patches, None]
        mesh = replace(mesh, pairs=pair_triangles(mesh, whole, diagonals))
    if whole is not surface:
        mesh = replace(mesh, patches=triangle_pieces(surface, steps)[kept])
    return mesh
