"""The sweep finds what falls short, and only that."""

import subprocess
import sys

import cad_shapes as shapes
import pytest
from cad_models import written
from models import ROOT
from sweep import shortfalls

PEER = {"faces": 6, "closed_faces": 6, "area": 100, "mesh_area": 99.9, "valid": True}
PEER |= {"seconds": 0.1, "triangles": 100}
OURS = {**PEER, "skipped": 0, "turned": 0, "folded": 0}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"faces": 5}, "1 faces missing"),
        ({"closed_faces": 0}, "left open"),
        ({"turned": 2}, "against their normals"),
        ({"folded": 1}, "folded"),
        ({"area": 101, "mesh_area": 101}, "area off"),
        ({"seconds": 3.1}, "3.1 s against"),
        ({"triangles": 901}, "901 triangles"),
    ],
)
def test_each_shortfall_is_named(change, words):
    assert shortfalls(OURS, PEER) == []
    (found,) = shortfalls(OURS | change, PEER)
    assert words in found


def test_a_folder_is_swept_in_blender_and_a_lost_face_is_listed(tmp_path):
    written(shapes.banded_rod(1e-3), tmp_path / "sound.step")
    text = written(shapes.box(1, 2, 3), tmp_path / "damaged.step").read_text()
    (tmp_path / "damaged.step").write_text(text.replace("= ADVANCED_FACE(", "= NO_FACE(", 1))
    command = [sys.executable, ROOT / "benchmarks/sweep.py", tmp_path, "--menu"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    lines = done.stdout.splitlines()
    assert (done.returncode, lines[0].split(": ")[0]) == (1, "damaged.step"), done.stderr
    assert "1 faces missing" in lines[0]
    assert not [line for line in lines if line.startswith("sound") and " s against" not in line]
