"""Where a surface's patches came from: a conversion, the faces of a CAD model, or both.

An origin holds a surface and a surface an origin, so those two are defined side by side.
"""

from .faces import CadFaces, Label, no_faces
from .surface import Origin

__all__ = ["CadFaces", "Label", "Origin", "no_faces"]
