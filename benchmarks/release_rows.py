"""Today's code beside release 0.1, which is taken from git. Each runs in a process of its own."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from lines import Line
from rtb.core import write
from workloads import bicubic, bicubic_net

_RELEASE = "13bb1d7"
_HERE = Path(__file__).resolve().parent


def _unpack_release(folder: Path) -> None:
    archive = folder / "release.zip"
    command = ["git", "archive", "--prefix=rtb/", "-o", str(archive), _RELEASE]
    if not shutil.which("git") or subprocess.run(command, cwd=_HERE.parent, check=False).returncode:
        raise SystemExit(f"this row needs git, and a clone that holds commit {_RELEASE}")
    shutil.unpack_archive(archive, folder)


def _cost(path: Path, *first_on_path: Path) -> list[float]:
    """Seconds, peak megabytes and triangles."""
    search = os.pathsep.join(map(str, [*first_on_path, *sys.path]))
    command = [sys.executable, _HERE / "file_to_mesh.py", path]
    output = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": search})
    return [float(word) for word in output.split()]


def release() -> Iterator[Line]:
    with TemporaryDirectory() as scratch:
        folder, path = Path(scratch), Path(scratch, "large.bv")
        _unpack_release(folder)
        write(bicubic(*bicubic_net(250, 200)), path)
        costs = np.min([(_cost(path), _cost(path, folder)) for _ in range(2)], axis=0)
    seconds, megabytes, triangles = costs.T
    work = "100,000 patches, file to mesh / release 0.1"
    yield Line(work, *seconds, 0.6, "{:,.0f} / {:,.0f} triangles".format(*triangles))
    yield Line(work, *megabytes, 1.0, unit="MB")
