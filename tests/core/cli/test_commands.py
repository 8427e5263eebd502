import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracles
import pytest
from rtb.core import make_surface, read, write
from rtb.core.cli import main


def rtb(line):
    return main(line.split())


def test_anyone_can_check_a_result_from_the_two_files(capsys):
    assert rtb("convert ball.bv -o exact.json --keep-rational") == 0
    capsys.readouterr()
    assert rtb("convert ball.bv -o fit.json --degree 3 --tolerance 1e-2 --json") == 0
    report = json.loads(capsys.readouterr().out)
    exact, fit = (
        json.loads(Path(name).read_text())["patches"] for name in ("exact.json", "fit.json")
    )
    assert (report["patches"], report["tolerance_met"], report["open_edges"]) == (len(fit), True, 0)
    x = oracles.grid(12)
    for patch in fit:
        source = exact[patch["source"]]
        there = np.c_[1 - x.sum(axis=1), x] @ patch["domain"]
        gaps = oracles.evaluate(np.array(source["points"]), np.array(source["weights"]), there)
        gaps -= oracles.evaluate(np.array(patch["points"]), patch.get("weights"), x)
        assert np.linalg.norm(gaps, axis=1).max() <= patch["error_bound"] <= report["error_bound"]


def test_a_mesh_is_closed(capsys):
    assert rtb("convert ball.bv -o BALL.OBJ --degree 6 --resolution 4 --alpha -5e-1 0 -.5") == 0
    lines = [line.split() for line in Path("BALL.OBJ").read_text().splitlines()]
    faces = [[int(v.split("/")[0]) for v in line[1:]] for line in lines if line[:1] == ["f"]]
    assert oracles.is_closed(faces)
    assert f"{len(faces)} triangles" in capsys.readouterr().out


def test_info(capsys):
    assert rtb("info ball.bv") == 0
    text = capsys.readouterr().out
    assert "16 of degree 4" in text
    assert "4.1887902" in text


def test_a_missed_tolerance_still_writes(capsys):
    assert rtb("convert ball.bv -o out.vtu --degree 1 --tolerance 1e-6 --max-patches 99") == 3
    assert "budget of 99 patches" in capsys.readouterr().err
    assert 16 < len(read("out.vtu")) <= 99


@pytest.mark.parametrize(
    "line",
    [
        "",
        "convert ball.bv",
        "convert ball.bv -o out.stl",
        "convert ball.bv -o out.obj --degree 0",
        "convert ball.bv -o out.obj --alpha -1 0 0",
        "convert ball.bv -o out.obj --tolerance nan",
        "convert ball.bv -o out.obj --resolution 2 --deflection 1",
        "convert ball.bv -o out.obj --keep-rational --degree 3",
        "convert ball.bv patch.json -o out.obj",
        "convert ball.bv -o out.obj --tolerance fine",
        "convert ball.bv -o out.obj --resolution 2 --mesh-angle 9",
        "convert ball.bv -o out.obj --max-size 0",
        "convert ball.bv -o out.obj --jobs -1",
        "convert ball.bv -o out.msh --degree 11",
        "convert ball.bv -o out.msh --cells bezier",
    ],
)
def test_usage_errors(line, capsys):
    assert rtb(line) == 2
    assert "error" in capsys.readouterr().err
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info missing.bv", "missing.bv"),
        ("convert bad.bv -o patch.json", "bad.bv, line"),
        ("convert patch.json -o ./patch.json", "would be overwritten"),
        ("convert patch.json -o ball.bv/out.json", "ball.bv"),
        ("convert patch.json -o ball.bv/", "cannot make the folder"),
    ],
)
def test_failures_lose_nothing(line, message, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert rtb(line) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_one_bad_file_does_not_stop_the_rest(capsys):
    shutil.copy("patch.json", "ball.json")
    assert rtb("convert ball.bv bad.bv patch.json ball.json -o out/meshes --format ply") == 1
    written = sorted(path.name for path in Path("out/meshes").iterdir())
    assert written == ["ball.bv.ply", "ball.json.ply", "patch.ply"]
    printed = capsys.readouterr()
    assert "4 files: 3 done, 0 not within tolerance, 1 failed" in printed.out
    assert "\r" not in printed.err


def test_many_files_give_one_json_object_and_a_bar_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert rtb("convert ball.bv patch.json -o out --json") == 0
    printed = capsys.readouterr()
    assert [entry["patches"] for entry in json.loads(printed.out)["files"]] == [16, 1]
    assert "] 2/2 patch.json" in printed.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o nowhere/fit.json", "there is no folder nowhere"),
        (f"-o {'a' * 300}.json", "too long"),
        ("-o flat.obj", "no triangle has an area"),
    ],
    ids=["folder", "name", "empty"],
)
def test_what_cannot_be_written_is_explained(options, cause, capsys):
    write(make_surface([(0, 0, 0), (1, 0, 0), (3, 0, 0)], None), "line.json")
    assert rtb(f"convert line.json {options}") == 1
    assert cause in capsys.readouterr().err


def test_a_closed_pipe_ends_the_run_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    command = sys.executable, "-m", "rtb.core.cli", "info", "ball.bv"
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
