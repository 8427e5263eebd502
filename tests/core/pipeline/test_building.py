import os
import select
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import troubles
from assemblies import Copy, Product, block, write_assembly
from cad_models import cut, rod
from rtb.core import RtbError
from rtb.core.arrays import finish
from rtb.core.conversion.options import Options
from rtb.core.formats.cad import open_cad
from rtb.core.pipeline import building
from rtb.core.pipeline.building import assembled, build_parts
from rtb.core.pipeline.orders import Order
from rtb.core.workers import pool
from rtb.core.workers.child import Failed


@pytest.fixture(scope="module")
def cad(tmp_path_factory):
    """Plates of very different sizes."""
    plates = [cut(block(4 * s, 3 * s, s), rod(s / 2, 3 * s, (s, s, -s))) for s in (0.1, 1, 7, 300)]
    copies = [Copy(Product(f"Plate {n}", plate)) for n, plate in enumerate(plates)]
    path = tmp_path_factory.mktemp("plates") / "plates.step"
    return finish(open_cad(write_assembly(Product("Top", copies=copies), path)))


def orders_for(cad):
    density = {"deflection": "auto", "polygons": True, "true_uvs": True}
    return [Order(raw.name, raw, options=Options(), density=density) for raw in cad.parts]


def test_any_number_of_processes_gives_the_same(cad, monkeypatch):
    monkeypatch.setattr(building, "_MOST_FACES", 15)
    words = []
    one, two = (finish(build_parts(orders_for(cad), jobs, words.append)) for jobs in (1, 2))
    for first, second in zip(one, two, strict=True):
        assert first.result.report == second.result.report
        np.testing.assert_array_equal(first.mesh.vertices, second.mesh.vertices)
    assert any(line.startswith("Part 1 of 4: Plate") for line in words)


def test_a_part_in_a_bundle_gets_what_it_gets_alone(cad):
    def uv_area(mesh):
        (a, b), (c, d) = (mesh.uvs[:, 1:] - mesh.uvs[:, :1]).transpose(1, 2, 0)
        return (a * d - b * c).sum() / 2

    for order, bundled in zip(orders_for(cad), finish(build_parts(orders_for(cad))), strict=True):
        (alone,) = finish(build_parts([order]))
        for name, figure in alone.result.report.as_dict().items():
            wanted = pytest.approx(figure, 1e-9, 1e-9) if isinstance(figure, float) else figure
            assert bundled.result.report.as_dict()[name] == wanted, name
        assert len(bundled.mesh.triangles) == pytest.approx(len(alone.mesh.triangles), rel=0.05)
        assert uv_area(bundled.mesh) == pytest.approx(uv_area(alone.mesh), rel=1e-3)
        np.testing.assert_allclose(*(np.ptp(b.mesh.vertices, axis=0) for b in (bundled, alone)))


def test_a_crash_a_hang_or_a_fault_costs_only_its_part(cad, monkeypatch):
    orders = orders_for(cad)
    orders[1:3] = replace(orders[1], then=troubles.slip), replace(orders[2], then=troubles.crash)
    built = finish(build_parts(orders, 1))
    model = assembled(cad, {n: getattr(each, "part", each) for n, each in enumerate(built)})
    assert ([part.name for part in model.parts], model.skipped_faces) == (
        ["Plate 0", "Plate 3"],
        14,
    )
    assert "'Plate 1' is left out: an internal error (ZeroDivisionError" in model.notes[0]
    assert "'Plate 2' is left out: its process crashed while meshing" in model.notes[1]

    monkeypatch.setenv(pool.PATIENCE_VARIABLE, "0.5")
    (late,) = finish(build_parts([replace(orders[0], then=troubles.hang)]))
    assert isinstance(late, Failed) and "was stopped" in late.cause
    with pytest.raises(RtbError, match=r"none of its parts is usable; the part 'Plate 0'"):
        assembled(cad, {0: late})


def test_closing_the_steps_ends_a_worker_that_does_not_answer(cad):
    words = [""]
    steps = build_parts([replace(orders_for(cad)[0], then=troubles.hang)], say=words.append)
    while "(meshing)" not in words[-1]:
        next(steps)
    (worker,) = pool._hired
    steps.close()
    assert worker._child.wait(5) == -9


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it ends when the kernel returns")
def test_a_worker_in_native_code_ends_with_a_host_that_is_killed():
    code = f"""
import os, sys, time
sys.path.append({str(Path(troubles.__file__).parent)!r})
import troubles
from rtb.core.workers import pool
steps = pool.run_apart(troubles.spin, None, 600)
while next(steps) < 0.5: pass
print(*(worker.pid for worker in pool._hired), flush=True)
time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as host:
        ended = os.pidfd_open(worker := int(host.stdout.readline()))
        host.kill()
    if not select.select([ended], [], [], 10)[0]:
        os.kill(worker, 9)
        pytest.fail("the worker stayed")
