"""What a person needs of a report: is it complete, closed and within tolerance, and what to do."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bpy.types import Scene

from ..units import length_text
from ..wording import counted

GOOD, FAIR, BAD = "CHECKMARK", "INFO", "ERROR"  # icons


class Finding(NamedTuple):
    icon: str
    text: str
    cure: str = ""


def findings(figures: Mapping[str, Any], scene: Scene, is_cad: bool) -> Iterator[Finding]:
    """Of one result's figures, or of the totals of several, which count their "meshes"."""
    several = "meshes" in figures
    if missing := figures.get("skipped_faces"):
        cure = "The notes name them. Mend them in the CAD program, and reload"
        yield Finding(BAD, f"{counted(missing, 'CAD face')} missing", cure)
    elif is_cad:
        yield Finding(GOOD, "Complete")
    if rough := figures.get("rough_faces"):
        cure = "The notes name them. Look at them before a close-up"
        yield Finding(FAIR, f"{counted(rough, 'CAD face')} only rough", cure)

    if not figures["open_edges"]:
        yield Finding(GOOD, "Closed")
    else:
        count = counted(figures["open"], "open mesh", "open meshes") if several else ""
        text = count or counted(figures["open_edges"], "open edge")
        yield Finding(FAIR, text, "That is right for a sheet. For a solid, close its source")

    if several and figures["missed"]:
        text = f"{counted(figures['missed'], 'mesh', 'meshes')} out of tolerance"
        yield Finding(BAD, text, "Click a part to see what to do")
    elif not several and misses_tolerance(figures):
        yield Finding(BAD, f"Not within {length_text(figures['tolerance'], scene)}")
    elif several and figures["judged"]:
        yield Finding(GOOD, "Within tolerance")
    elif several or figures["tolerance"] is None:
        yield Finding(GOOD, f"Patches within {length_text(reach(figures), scene, up=True)}")
    else:
        yield Finding(GOOD, f"Within tolerance, {length_text(figures['tolerance'], scene)}")
    if folded := figures.get("folded_patches"):
        yield Finding(BAD, f"{counted(folded, 'patch', 'patches')} may fold")
    if crossing := figures.get("crossing_elements"):
        cure = "Set a Min Angle or a smaller Max Size, and update"
        yield Finding(BAD, f"{counted(crossing, 'element')} crossing", cure)


def reach(figures: Mapping[str, Any]) -> float:
    """The farthest that the patches can be from what they stand for."""
    return float(figures.get("reach", figures["error_bound"] + figures.get("source_error", 0)))


def misses_tolerance(figures: Mapping[str, Any]) -> bool:
    """A report also says so for missing faces alone, which get a line of their own here."""
    if figures["tolerance"] is None or figures["tolerance_met"]:
        return False
    return not figures.get("skipped_faces") or reach(figures) > figures["tolerance"]


def has_fault(figures: Mapping[str, Any]) -> bool:
    counts = ("skipped_faces", "rough_faces", "open_edges", "folded_patches", "crossing_elements")
    return misses_tolerance(figures) or any(map(figures.get, counts))
