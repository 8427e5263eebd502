"""How much memory processes hold."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path


def peak_megabytes(process: int | None = None) -> float:
    """Of another `process` it is known only on Linux."""
    if sys.platform == "win32" or (process and sys.platform != "linux"):
        return float("nan")
    if sys.platform == "linux":
        # getrusage would start from the parent's peak.
        status = Path(f"/proc/{process or 'self'}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def megabytes_now(process: int, children: bool = True) -> float:
    """What a process and all below it hold, with shared pages counted in each. Only on Linux."""
    if sys.platform != "linux":
        return float("nan")
    parents, pages = {}, {}
    for path in Path("/proc").glob("[0-9]*/stat" if children else f"{process}/stat"):
        with suppress(OSError, IndexError):  # It has ended.
            number, facts = int(path.parent.name), path.read_text().rpartition(")")[2].split()
            parents[number], pages[number] = int(facts[1]), int(facts[21])

    def held(number: int) -> int:
        return pages.get(number, 0) + sum(held(n) for n in parents if parents[n] == number)

    return held(process) * os.sysconf("SC_PAGE_SIZE") / 1e6
