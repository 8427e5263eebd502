"""Fitting, converting and even meshes. Each row gives ratios of times taken side by side."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import peers
from lines import Line, race
from rtb.core import approximate, convert, read, tessellate, write
from rtb.core.method.quadrature import integral_table
from rtb.core.sources import primitives
from workloads import bicubic, bicubic_net, loose_patches


def fit() -> Iterator[Line]:
    source = loose_patches(10_000)
    times, fits = race(partial(approximate, *source, 6), partial(peers.plain_fitter(6), *source))
    truth = peers.plain_fitter(6, nodes=48)(*source)
    ours, theirs = (np.abs(points - truth).max() for points in fits)
    yield Line(
        "approximate / plain numpy", *times, 1.5, f"points good to {ours:.0e} / {theirs:.0e}"
    )


def occ() -> Iterator[Line]:
    net = bicubic_net(32, 32)
    surface = peers.occ_bicubic(*net)
    for precision, tolerance in product((1, 0), (1e-3, 1e-6)):
        times, (result, (count, estimate)) = race(
            lambda tolerance=tolerance: convert(bicubic(*net), tolerance=tolerance),
            partial(peers.occ_approximate, surface, tolerance, precision),
        )
        report = result.report
        remark = (
            f"bound {report.error_bound:.2e} / estimate {estimate:.2e}; "
            f"{report.control_points:,} / {count:,} points"
        )
        work = f"convert to {tolerance:g} / Open CASCADE, precision {precision}"
        yield Line(work, *times, 0.6 if precision else None, remark)


def vtk() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sphere.vtu")
        write(primitives.sphere(), path)
        theirs = peers.vtk_tessellator(path, 6)
        surface = read(path)
    # Level 6 halves each of a quartic's 16 small triangles five times.
    times, (mesh, count) = race(partial(tessellate, surface, 128), theirs, rounds=3)
    remark = f"{len(mesh.triangles):,} / {count:,} triangles"
    yield Line("tessellate / VTK", times[0], times[1] * len(mesh.triangles) / count, 1 / 30, remark)


def operator() -> Iterator[Line]:
    import bpy
    import rtb

    bpy.ops.wm.read_factory_settings(use_empty=True)
    rtb.register()
    bpy.ops.surface.primitive_nurbs_surface_torus_add()
    source = bpy.context.object
    fill = peers.bare_filler(tessellate(primitives.torus(), 177))

    def ours() -> int:
        source.select_set(True)
        bpy.context.view_layer.objects.active = source
        with redirect_stdout(io.StringIO()):
            bpy.ops.rtb.convert(degree=5, resolution=177)
        return len(bpy.context.object.data.polygons)

    times = np.full(2, np.inf)
    for _ in range(3):
        taken, (count, bare) = race(ours, fill, rounds=1)
        times, remark = np.minimum(times, taken), f"{count:,} / {len(bare.polygons):,} triangles"
        bpy.data.batch_remove(bpy.data.meshes)
    yield Line("convert operator / bare mesh", *times, 6.0, remark)


def integrals() -> Iterator[Line]:
    weights = primitives.paper_example().batches[0].weights
    degrees = {1: 0, 3: 1, 10: 3, 28: 6, 91: 12, 276: 22, 990: 43}
    ours = [partial(integral_table, weights, degree, (0, 0, 0)) for degree in degrees.values()]
    times, tables = race(*ours, rounds=50)
    for (count, degree), time, (table, _) in zip(degrees.items(), times, tables, strict=True):
        if count <= 276:
            (theirs,), (values,) = race(
                partial(peers.dblquad_integrals, weights[0], degree, 1e-12), rounds=1
            )
            remark = f"agree to {np.abs(table[0] / values - 1).max():.0e}"
            yield Line(
                f"{count} integrals / dblquad", time, theirs, 1e-3 if count == 276 else None, remark
            )
    yield Line("990 integrals / 276", times[-1], times[-2], 3.0)


def scaling() -> Iterator[Line]:
    def file_to_mesh(path: Path) -> int:
        return len(tessellate(convert(read(path), degree=5).surface, 4).triangles)

    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "large.bv"), Path(folder, "small.bv")
        for path, spans in zip(paths, ((250, 200), (100, 50)), strict=True):
            write(bicubic(*bicubic_net(*spans)), path)
        times, counts = race(*(partial(file_to_mesh, path) for path in paths), rounds=2)
    yield Line(
        "100,000 patches, file to mesh / 10,000", *times, 12.0, f"{counts[0]:,} triangles", 1500
    )


def g1() -> Iterator[Line]:
    def smooth(spans: tuple[int, int]) -> float:
        surface = bicubic(*bicubic_net(*spans))
        return convert(surface, tolerance=1e-3, continuity="g1").report.max_kink_degrees

    times, kinks = race(partial(smooth, (100, 100)), partial(smooth, (40, 25)), rounds=2)
    yield Line(
        "20,000 patches, g1 / 2,000", *times, 15.0, f"kinks {kinks[0]:.3f} / {kinks[1]:.3f} degrees"
    )
