"""The mesh by CAD faces beside the mesh of triangles, for every CAD file of some folders."""

import argparse
from pathlib import Path
from time import process_time

import numpy as np
from rtb.core import Mesh, Surface, convert, tessellate
from rtb.core.arrays import Floats, finish
from rtb.core.formats.cad import is_cad, read_assembly

HEADINGS = "triangles among faces", "faces", "triangles", "time", "area within 10%"


def true_area(mesh: Mesh) -> tuple[float, float]:
    """The area whose UVs are within 10% of true length every way, and the whole area."""
    sides = np.diff(mesh.vertices[mesh.triangles], axis=1)
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    scales = np.linalg.svd(np.linalg.pinv(sides) @ np.diff(mesh.uvs, axis=1), compute_uv=False)
    return areas[np.abs(scales - 1).max(axis=1) < 0.1].sum(), areas.sum()


def sums(surface: Surface) -> Floats:
    start, plain = process_time(), tessellate(surface)
    middle, mesh = process_time(), tessellate(surface, polygons=True, true_uvs=True)
    times = process_time() - middle, middle - start
    corners, starts = mesh.polygons()
    counts = (np.diff(starts, append=len(corners)) == 3).sum(), len(starts)
    return np.array([*counts, len(mesh.triangles), len(plain.triangles), *times, *true_area(mesh)])


def figures(path: Path) -> Floats:
    parts = finish(read_assembly(path, None)).parts
    total = np.sum([sums(convert(part.surface).surface) for part in parts], axis=0)
    return np.array(total[[0, 1, 2, 4, 6]] / total[[1, 3, 3, 5, 7]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    paths = [p for f in parser.parse_args().folders for p in sorted(f.iterdir()) if is_cad(p)]
    print("file", *HEADINGS, sep="\t")
    rows = []
    for path in paths:
        rows.append(figures(path))
        print(path.name, *rows[-1].round(2), sep="\t", flush=True)
    print("median", *np.median(rows, axis=0).round(2), sep="\t")


if __name__ == "__main__":
    main()
