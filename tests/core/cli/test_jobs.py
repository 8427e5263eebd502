import os
import signal
import subprocess
import sys
from pathlib import Path

import models
import pytest
from rtb.core import write
from rtb.core.workers.child import Done, Failed
from rtb.core.workers.pool import run_all

WORK = """
import os, time
def work(task):
    yield 0.5
    print("noise", flush=True)
    if task == "crash":
        os._exit(9)
    while task == "endless":
        yield 0.5
        time.sleep(0.01)
    return os.getpid()
"""


@pytest.fixture
def work(tmp_path, monkeypatch):
    (tmp_path / "some_work.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("some_work").work
    del sys.modules["some_work"]


def test_several_jobs_give_what_one_gives(report_of):
    write(models.blob(), "blob.json")
    runs = []
    for jobs in (1, 2):
        line = f"convert blob.json bad.bv ball.bv patch.json -o out --tolerance 1e-3 --jobs {jobs}"
        report = report_of(line, status=1)
        runs.append((report, {path: path.read_bytes() for path in Path("out").iterdir()}))
        for path in Path("out").iterdir():
            path.unlink()
    assert runs[0] == runs[1]
    assert (report["done"], report["failed"], len(runs[0][1])) == (3, 1, 3)


def test_a_crash_costs_one_task_and_prints_do_not_disturb(work, capfd):
    events = run_all(work, ["crash", "a", "b"], 2)
    crashed, *others = (event for event in events if not isinstance(event, float))
    assert isinstance(crashed, Failed) and "exit status 9" in crashed.cause
    assert [isinstance(each, Done) and each.value != os.getpid() for each in others] == [True] * 2
    assert capfd.readouterr().out == ""


def test_stopping_leaves_no_worker(work, monkeypatch):
    children, start = [], subprocess.Popen

    def recorded(*arguments, **settings):
        children.append(start(*arguments, **settings))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)
    events = run_all(work, ["a", "endless", "endless"], 2)
    assert any(isinstance(event, Done) for event in events)
    events.close()
    assert [child.poll() in (0, -signal.SIGINT) for child in children] == [True] * 2
