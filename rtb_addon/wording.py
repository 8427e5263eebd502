"""Messages as Blender shows them."""

import re
from collections.abc import Sequence

_MOST_NAMES = 3  # in one message
# The core speaks to scripts and the command line. These are its words, and the controls for them.
_CONTROLS = {
    r"give a tolerance, or automatic quality": "set Fit To to Tolerance or Auto",
    r"give a tolerance": "set Fit To to Tolerance",
    r"raise the degree or resolution": "raise Degree or Resolution",
    r"raise the degree": "raise Degree",
    r"raise the deflection( or the angle)?": "raise Max Gap",
    r"ask for smooth joins \(g1\) with a tolerance": "set Joins to Smooth, and Fit To to Tolerance",
    r"use continuity 'none'": "set Joins to Free",
    r"read it with this one": "click Reload",
    r"give the encoding": "import it with Advanced > Encoding set",
    r"use fewer jobs": "lower Advanced > Processes",
    r"(as they bound no face: [\d,]+ free curves?)": r"\1. To get them, import with Curves on",
    r"\b(the )?max_size\b": "Max Size",
    r"\b(the )?min_angle\b": "Min Angle",
    r"\bmax_degree\b": "Max Degree",
    r" \((valid_elements|import_cad)\)": "",
}


def in_blender(message: str) -> str:
    for words, control in _CONTROLS.items():
        message = re.sub(words, control, message)
    return message


def printable(name: str) -> str:
    """A file's name for something, without codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in name)


def some_names(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f'"{name}"' for name in names[:most]) + more


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
