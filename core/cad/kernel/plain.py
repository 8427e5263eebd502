"""What the kernel hands over: dictionaries and lists of plain numbers, in millimetres."""

from typing import TypeAlias, TypedDict

Vector: TypeAlias = tuple[float, float, float]
Colour: TypeAlias = tuple[float, float, float, float]  # linear red, green and blue, and opacity


class Refusal(Exception):
    """A file that cannot be read, and why."""


class Spline(TypedDict):
    """A curve has degree 0 in v."""

    degrees: tuple[int, int]
    knots: tuple[list[float], list[float]]
    points: list[Vector]  # v runs fastest
    weights: list[float] | None
    periodic: tuple[bool, bool]


class Edge(TypedDict):
    """Its curve is `spline`, or else centre + a cos t + b sin t + direction t."""

    vertices: tuple[int, int]
    range: tuple[float, float]
    conic: tuple[Vector, Vector, Vector, Vector] | None
    spline: Spline | None
    tolerance: float
    sewn: bool  # its faces came loose, so it may stand for two edges
    collapsed: bool  # it is a pole, and has no curve


class Trim(TypedDict):
    """An edge as one face uses it."""

    edge: int
    backward: bool  # with the face on its left in (u, v), it runs against the edge
    path: list[
        tuple[float, float]
    ]  # (u, v) at even steps over the edge's range; none on a solid's plane


class Face(TypedDict):
    """Its surface is `spline`, or the plane of `frame`, or `profile` turned about that frame's z.

    The profile (r0, r1, r2, h1, h2) has the radius r0 + r1 v + r2 cos v at height h1 v + h2 sin v.
    """

    number: int  # in its part
    kind: str
    frame: tuple[Vector, Vector, Vector, Vector] | None  # origin, x, y, z
    profile: tuple[float, float, float, float, float] | None
    spline: Spline | None
    turned: bool  # its front is against dS/du x dS/dv
    loops: list[list[Trim]]
    colour: Colour | None


class Part(TypedDict):
    name: str
    vertices: list[Vector]
    edges: list[Edge]
    faces: list[Face]
    failures: list[tuple[int, str]]  # faces that are missing: their numbers, and the causes


class Node(TypedDict):
    name: str
    parent: int
    matrix: list[list[float]]  # three rows of four
    part: int
    colour: Colour | None


class Model(TypedDict):
    parts: list[Part]
    nodes: list[Node]
    notes: list[str]
    lost: list[str]  # faces of the file that the kernel could not build


Stretch: TypeAlias = tuple[Spline, float, float]  # a curve in (u, v), from and to


class Trimmed(TypedDict):
    """What the host hands in: a surface, and its loops."""

    spline: Spline
    loops: list[list[Stretch]]  # each has the surface on its left
