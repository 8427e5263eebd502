"""What the kernel hands over: dictionaries and lists of plain numbers, in millimetres."""

from dataclasses import dataclass, field
from typing import TypeAlias, TypedDict

from ...patchwork.faces import Colour as Colour

Vector: TypeAlias = tuple[float, float, float]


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


class Facets(TypedDict):
    """A face that the file gives only as triangles."""

    number: int
    points: list[Vector]
    triangles: list[tuple[int, int, int]]  # counted from 1
    normals: list[Vector]  # of the points, if the file has them
    colour: Colour | None


class Part(TypedDict):
    name: str
    vertices: list[Vector]
    edges: list[Edge]
    faces: list[Face]
    failures: list[tuple[int, str]]  # faces that are missing: their numbers, and the causes
    facets: list[Facets]
    bodies: list[tuple[str, range]]  # each one's name, and the numbers of its faces
    face_names: dict[int, str]


Look: TypeAlias = tuple[Colour | None, str]  # a face's colour and name


@dataclass(frozen=True, eq=False, repr=False)
class RawPart:
    """A part as the file has it, before healing. Any worker can take it from here."""

    name: str
    key: str  # equal for the same geometry and colours, in whichever file
    shapes: bytes  # a compound of its bodies, in the kernel's binary form
    bodies: list[tuple[str, float | None]]  # each one's name, and the precision to heal it to
    looks: list[Look]  # of its faces, body by body
    scale: float = 1.0  # from its lengths to those that the caller asked for
    part_ratio: float = 1.0  # as in `CadFaces`

    @property
    def face_count(self) -> int:
        return len(self.looks)


Bezier: TypeAlias = tuple[list[Vector], list[float]]  # points and weights


class FreeCurve(TypedDict):
    name: str
    colour: Colour | None
    edges: list[list[Bezier]]


class Node(TypedDict):
    name: str
    parent: int
    matrix: list[list[float]]  # three rows of four
    part: int
    colour: Colour | None
    instance: str
    hidden: bool
    curves: list[FreeCurve]  # the same list for each copy
    external: int  # the product whose shape lies in another file, or 0


class Model(TypedDict):
    parts: list[RawPart]
    nodes: list[Node]
    notes: list[str]
    lost: list[str]  # faces of the file that the kernel could not build
    curves_left_out: int
    products: set[int]  # the numbers of those that have a node


@dataclass(eq=False, repr=False)
class Staged:
    """A file's text as the kernel can read it, and what it would not tell of it.

    The kernel counts entities from 1 in the file's order: those are their *places*.
    """

    text: bytes
    is_step: bool
    encoding: str  # of the names that the kernel gives byte by byte
    notes: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # what holds surfaces in a foreign form
    by_kernel: bool = False  # Open CASCADE wrote it
    scale: float = 1.0
    has_hidden: bool = False
    # Products and their copies are named @ and their number in the text; here are the true names.
    names: dict[int, str] = field(default_factory=dict)
    externals: dict[int, list[str]] = field(default_factory=dict)  # by product: its file's names
    faces: dict[int, int] = field(default_factory=dict)  # by place: the number in the text
    shells: dict[int, int] = field(default_factory=dict)  # likewise
    named: list[int] = field(default_factory=list)  # the places of named faces, shells and solids
    precision: float | None = None  # None where the kernel heals as it reads
    precisions: dict[int, float] = field(default_factory=dict)  # of representations that differ


HIDDEN_LEVEL = 98_765_432  # of IGES entities that are blanked

Stretch: TypeAlias = tuple[Spline, float, float]  # a curve in (u, v), from and to


class Trimmed(TypedDict):
    """What the host hands in: a surface, and its loops."""

    spline: Spline
    loops: list[list[Stretch]]  # each has the surface on its left
