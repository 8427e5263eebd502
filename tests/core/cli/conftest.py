import json
import shutil
from pathlib import Path

import models
import pytest
from rtb.core import write
from rtb.core.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(models.nurbs_sphere(), "ball.bv")
    shutil.copy(models.ROOT / "examples/example1.json", "patch.json")
    Path("bad.bv").write_text("3\n2\n0 0 0\n")


@pytest.fixture
def report_of(capfd):
    """Runs a command with --json, which must be all that reaches standard output."""

    def run(line, status=0):
        assert main([*line.split(), "--json"]) == status
        return json.loads(capfd.readouterr().out)

    return run
