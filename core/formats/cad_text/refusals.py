"""Why a text is not what its name says."""

import re

from ...errors import RtbError
from ...limits import MAX_CAD_FACES, machine_memory
from ..text import quote

_IGES_RECORD = re.compile(r"^.{72}[SsGg] *\d+\s*$", re.M)
_LOOKS = {
    r"\s*solid\b": "an STL mesh",
    r"\s*<": "XML or a web page",
    r"\s*[{\[]": "JSON",
    r"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}
_KERNEL_GROWTH = 8  # bytes of memory for each byte of text: 8 to 11 were measured


def misnamed(text: bytes, expected: str) -> RtbError:
    head = text[:4096].decode(errors="replace")
    if expected == "STEP" and _IGES_RECORD.search(head):
        return RtbError("this is an IGES file, not STEP; rename it to end in .igs")
    if expected == "IGES" and "ISO-10303-21" in head.upper():
        return RtbError("this is a STEP file, not IGES; rename it to end in .step")
    kind = next(
        (f": it looks like {name}" for start, name in _LOOKS.items() if re.match(start, head)), ""
    )
    first = quote(head.strip().partition("\n")[0])
    return RtbError(f"line 1: not {expected}, as it starts with {first}{kind}")


def cut_off(text: bytes, end: str) -> RtbError:
    line = text.rstrip().count(b"\n") + 1
    return RtbError(f"line {line}: the file ends early, before {end}; it was cut off")


def check_faces(count: int) -> None:
    if count > MAX_CAD_FACES:
        raise RtbError(f"more than the limit of {MAX_CAD_FACES:,} faces")


def check_memory(size: int) -> None:
    if (needed := _KERNEL_GROWTH * size) > machine_memory():
        raise RtbError(
            f"reading its {size / 1e6:,.0f} MB takes at least {needed / 1e9:.1f} GB of memory, and "
            f"the limit of this machine is {machine_memory() / 1e9:.1f} GB; export it in parts"
        )
