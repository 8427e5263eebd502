"""Runs each benchmark row in a process of its own, so that its peak memory is its own."""

import argparse
import os
import platform
import subprocess
import sys

import numpy as np
from rows import ROWS, Line


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def table_row(line: Line) -> str:
    ratio, memory = line.ours / line.theirs, peak_megabytes()
    target = ""
    if line.limit is not None:
        too_large = line.memory_limit is not None and memory > line.memory_limit
        target = f"{worded(line.limit)}: {'MISSED' if ratio > line.limit or too_large else 'met'}"
    times = f"{line.ours:.3g} / {line.theirs:.3g}"
    return f"| {line.work} | {times} | {worded(ratio)} | {target} | {memory:.0f} | {line.remark} |"


def worded(ratio: float) -> str:
    return f"1/{1 / ratio:,.0f}" if ratio < 0.1 else f"{ratio:.3g}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py bench", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; default all")
    parser.add_argument("--here", action="store_true", help="in this process, as for a profiler")
    arguments = parser.parse_args()
    names = arguments.rows or list(ROWS)
    if unknown := set(names) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    if arguments.here:
        for name in names:
            for line in ROWS[name]():
                print(table_row(line), flush=True)
        return 0
    print(f"{platform.machine()}, {os.cpu_count()} cores, numpy {np.__version__}\n")
    print(
        "| Work | Seconds | Ratio | Target | Peak MB | Same work |",
        "|---" * 6 + "|",
        sep="\n",
        flush=True,
    )
    return max(
        subprocess.run([sys.executable, __file__, "--here", name], check=False).returncode != 0
        for name in names
    )


if __name__ == "__main__":
    sys.exit(main())
