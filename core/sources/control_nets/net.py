"""A control net in a mesh's terms."""

from dataclasses import dataclass

from ...arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ControlNet:
    points: Floats  # (V, 3)
    weights: Floats  # (V,)
    triangles: Ints  # (F, 3): points
    labels: Ints  # (F, 3)
    groups: Ints  # (F,)
    uvs: Floats | None  # (F, 3, 2)
