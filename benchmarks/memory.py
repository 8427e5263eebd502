"""The most memory that this process has held."""

import re
import sys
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
