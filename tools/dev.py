"""Everything a developer runs. Each command makes its own environment under .envs/.

demo    import a CAD assembly and convert two surfaces; a report, and a picture in out/
test    lint, then run the tests in real Blender; further arguments go to pytest alone
lint    ruff on all code, mypy on the source
build   the extension zips and the wheel, into dist/
bench   measure speed beside the peers; further arguments name the rows to run
sweep   import every CAD file of a folder into Blender, and list what falls short of Open CASCADE
"""

import argparse
import os
import shutil
import sys
from pathlib import Path

from environments import (
    BLENDERS,
    ENVIRONMENTS,
    LINTERS,
    NETGEN,
    PEERS,
    ROOT,
    TESTS,
    announce_solvers,
    blender_environment,
    copy_package,
    environment,
    run,
)

SCRIPTS = {
    "demo": "tools/demo.py",
    "build": "tools/release.py",
    "bench": "benchmarks/run.py",
    "sweep": "benchmarks/sweep.py",
}


def lint() -> None:
    python = environment("lint", sys.executable, LINTERS)
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    # mypy takes a package's name from its folder, and a checkout can have any name.
    stage = ENVIRONMENTS / "lint" / "source"
    copy_package(stage / "rtb")
    shutil.rmtree(stage / "tools", ignore_errors=True)
    shutil.copytree(ROOT / "tools", stage / "tools")
    run(python, "-m", "mypy", "--config-file", ROOT / "pyproject.toml", "rtb", "tools", cwd=stage)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("command", choices=["demo", "test", "lint", "build", "bench", "sweep"])
    parser.add_argument(
        "--blender",
        type=lambda text: "5" if text in ("5.x", "latest") else text,
        choices=sorted(BLENDERS),
        help="default 4.5; 5 is the newest 5.x, which needs Python 3.13",
    )
    arguments, rest = parser.parse_known_args()
    # Else each of the many processes compiles scipy anew, which no installed copy does.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if arguments.command == "lint":
        lint()
    elif arguments.command == "test":
        if not rest:
            lint()
            # Two processes, each with whole files. Threads of their own would only compete.
            rest = ["--numprocesses=2", "--dist=loadfile"]
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        python = blender_environment(arguments.blender, TESTS)
        announce_solvers()
        run(python, "-m", "pytest", *rest)
    else:
        python = blender_environment(
            arguments.blender, PEERS if arguments.command == "bench" else ()
        )
        if arguments.command == "bench":
            announce_solvers(NETGEN)
        # In the caller's folder, from which the paths among the arguments count.
        run(python, ROOT / SCRIPTS[arguments.command], *rest, cwd=Path.cwd())


if __name__ == "__main__":
    main()
