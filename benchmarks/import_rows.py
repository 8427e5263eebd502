"""From a CAD file to objects in Blender, beside Open CASCADE alone. Each side has a new process."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from hashlib import blake2b
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from time import sleep
from typing import Any

import numpy as np
from cad_models import cad_files, cut, flange, rod
from lines import Line
from memory import megabytes_now
from occ_assemblies import Copy, Product, write_assembly
from occ_shapes import diagonal, faces, read_shape
from OCP.BRepBuilderAPI import BRepBuilderAPI_Transform
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Trsf
from OCP.TopLoc import TopLoc_Location

_HERE = Path(__file__).resolve().parent
_KEPT = _HERE.parent / "out" / "bench"  # Writing the assemblies takes longer than the rows.
_FACES, _FACES_OF_OWN_MODELS, _HUGE_MEGABYTES = 25_000, 2_500, 500
_LARGEST_FILE = 1e6  # bytes: an assembly is to have a hundred files or more
_SAMPLE_SECONDS = 0.2  # between two looks at the memory


def cad_assembly(folder: Path | None) -> Iterator[Line]:
    path = _assembly(folder, _FACES if folder else _FACES_OF_OWN_MODELS)
    ours, peer = _ours(path, "--save"), _run("import_peer.py", path)
    work = f"an assembly of {ours['parts']:,} parts, {path.stat().st_size / 1e6:.0f} MB"
    yield from _time_and_memory(work, ours, peer)
    sizes = ours["saved"], ours["saved_plain"]
    yield Line("its .blend / the same meshes without our data", *sizes, 2, unit="MB")


def cad_huge(folder: Path | None) -> Iterator[Line]:
    sample = _assembly(folder, _FACES_OF_OWN_MODELS)
    wanted = _FACES_OF_OWN_MODELS * _HUGE_MEGABYTES * 1e6 / sample.stat().st_size
    path = _assembly(folder, int(wanted))
    ours, peer = _ours(path), _run("import_peer.py", path)
    work = f"an assembly of {ours['parts']:,} parts, {path.stat().st_size / 1e6:.0f} MB"
    yield from _time_and_memory(work, ours, peer)


def small_parts() -> Iterator[Line]:
    path = _small_parts(500)
    ours, peer = _ours(path), _run("import_peer.py", path)
    yield _time("500 small different parts / Open CASCADE", ours, peer, 1.5)


def many_parts() -> Iterator[Line]:
    few, many = (_ours(_small_parts(parts)) for parts in (500, 5000))
    yield _time("5,000 small different parts / 500", many, few, 12)


def cad_one_by_one(folder: Path | None) -> Iterator[Line]:
    with cad_files(folder) as paths:
        ours, peer = _ours(*paths, "--warm"), _run("import_peer.py", *paths)
    median = np.median(np.divide(ours["seconds"], peer["seconds"]))
    work, sums = f"{len(paths)} files one by one / Open CASCADE", (ours["seconds"], peer["seconds"])
    yield Line(work, *map(sum, sums), 1.5, f"the median file takes {median:.2f} times as long")


def copies() -> Iterator[Line]:
    path = _kept("flange", lambda: Product("Flange", flange()))
    own, plain = (_ours(path, "--copies=2000", *more)["copy"] for more in ([], ["--plain"]))
    yield Line("each linked copy / 40 kB", own, 40, 1, f"a plain one takes {plain:.0f}", unit="kB")


def _time(work: str, ours: Any, peer: Any, limit: float) -> Line:
    remark = f"{ours['own_seconds']:.1f} s of CPU in Blender's own process"
    seconds = sum(ours["seconds"]), sum(peer["seconds"])
    return Line(work, *seconds, limit, remark, valid=not ours["missing"])


def _time_and_memory(work: str, ours: Any, peer: Any) -> Iterator[Line]:
    yield _time(f"{work} / Open CASCADE", ours, peer, 1)
    sizes = ours["peak"] - ours["empty"], peer["peak"]
    yield Line("its peak memory in all processes, less an empty Blender", *sizes, 2, unit="MB")


def _ours(*arguments: Any) -> Any:
    return _run("import_ours.py", *arguments)


def _run(script: str, *arguments: Any) -> Any:
    """The figures that it prints, and the "peak" of its memory with that of its children."""
    with TemporaryFile() as output:
        child, peak = (
            subprocess.Popen([sys.executable, _HERE / script, *arguments], stdout=output),
            0.0,
        )
        while child.poll() is None:
            peak = max(megabytes_now(child.pid), peak)
            sleep(_SAMPLE_SECONDS)
        output.seek(0)
        found = [line for line in output if line.startswith(b'{"')]
    if not found:
        raise SystemExit(f"{script} failed with exit status {child.returncode}")
    return json.loads(found[-1]) | {"peak": peak}


def _kept(name: str, make: Callable[[], Product]) -> Path:
    if not (path := _KEPT / f"{name}.step").exists():
        _KEPT.mkdir(parents=True, exist_ok=True)
        write_assembly(make(), path.with_suffix(".part")).replace(path)
    return path


def _side_by_side(products: Sequence[Product]) -> Product:
    pitch, width = np.median([diagonal(product.shape) for product in products[:20]]), 25
    places = (pitch * np.array([*divmod(number, width), 0]) for number in count())
    return Product("Assembly", copies=[*map(Copy, products, places)])


def _small_parts(number: int) -> Path:
    """Blocks with a bore, of seven faces each."""

    def block(own: int) -> Product:
        body = BRepPrimAPI_MakeBox(20, 15, 10 + own / number).Shape()
        return Product(f"Block {own}", cut(body, rod(3 + own / number, 14, (8, 7, -1))))

    return _kept(f"small_{number}", lambda: _side_by_side([*map(block, range(number))]))


def _assembly(folder: Path | None, wanted: int) -> Path:
    """The files in the order of their names, until it has so many faces."""
    with cad_files(folder) as found:
        paths = [path for path in found if path.stat().st_size <= _LARGEST_FILE] or found
        key = blake2b(" ".join(path.name for path in paths).encode(), digest_size=4).hexdigest()
        return _kept(f"assembly_{key}_{wanted}", lambda: _side_by_side([*_products(paths, wanted)]))


def _products(paths: Sequence[Path], wanted: int) -> Iterator[Product]:
    """If the files run out they come again, a little larger, so that no two parts are the same."""
    shapes: dict[Path, Any] = {}
    for turn in count():
        for path in paths:
            if path not in shapes:
                shapes[path] = read_shape(path)
            growth = gp_Trsf()
            growth.SetScaleFactor(1 + turn / 100)
            shape = (
                BRepBuilderAPI_Transform(shapes[path], growth, True).Shape()
                if turn
                else shapes[path]
            )
            yield Product(f"{path.stem} {turn}", shape, is_tree=True)
            if (
                wanted := wanted
                - len({hash(face.Located(TopLoc_Location())) for face in faces(shape)})
            ) <= 0:
                return
