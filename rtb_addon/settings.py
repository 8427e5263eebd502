"""The settings of a conversion, under the names that operators, panels and scripts share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

MODES = ("DEGREE", "TOLERANCE", "AUTO")
DENSITIES = ("RESOLUTION", "DEFLECTION", "AUTO")
MESH_NAMES = ("density", "resolution", "deflection", "quads", "polygons", "true_uvs")
# What automatic quality turns on.
AUTOMATIC = {"mode": "AUTO", "continuity": "G1", "density": "AUTO"}
_SOLVER_DEGREE = 10  # Gmsh's highest order


@dataclass(frozen=True)
class Settings:
    """Lengths are in world space. A switch decides which of the values below it count."""

    mode: str = "DEGREE"
    fixed_degree: bool = False
    degree: int = 5
    tolerance: float = 1e-3
    max_degree: int = 14
    continuity: str = "C0"
    angle: float = 0.1
    constraints: tuple[int, ...] = (0, 0, 0)
    alpha: tuple[float, ...] = (-0.5, -0.5, -0.5)
    density: str = "RESOLUTION"
    resolution: int = 8
    deflection: float = 1e-3
    quads: bool = False
    max_size: float = 0.0  # zero is no limit
    valid_elements: bool = False
    polygons: bool = False
    true_uvs: bool = False
    min_angle: float = 0.0  # degrees; zero is no limit

    @classmethod
    def of(cls, properties: Any) -> "Settings":
        return cls(**{name: plain(getattr(properties, name)) for name in NAMES})

    def store(self, properties: Any, names: Sequence[str] = (), only_changed: bool = False) -> None:
        """`only_changed` keeps a new record small: every object of its mesh gets a copy."""
        # The mode first and the density last: callbacks turn on the switches that a value needs.
        for name in sorted(names or NAMES, key=lambda name: name == "density"):
            value = getattr(self, name)
            if not only_changed or plain(getattr(properties, name)) != value:
                setattr(properties, name, value)

    def changed(self, given: Mapping[str, Any]) -> "Settings":
        """With the given values. As on the command line, a value turns on the switch it needs."""
        implied: dict[str, Any] = {}
        if "tolerance" in given:
            implied["mode"] = "TOLERANCE"
        elif "degree" in given and self.mode == "AUTO":
            implied["mode"] = "DEGREE"
        if given.get("mode") == "AUTO":
            implied |= AUTOMATIC
        if "max_degree" in given or given.get("mode") == "AUTO":
            implied["fixed_degree"] = False
        if "degree" in given and given.get("mode", implied.get("mode", self.mode)) != "DEGREE":
            implied["fixed_degree"] = True
        if "resolution" in given:
            implied["density"] = "RESOLUTION"
        if "deflection" in given:
            implied["density"] = "DEFLECTION"
        if given.get("quads"):
            implied["polygons"] = False
        if not all(given.get("constraints", ())):
            implied["continuity"] = "NONE"
        return replace(self, **{**implied, **given})

    def fit_options(self) -> dict[str, Any]:
        """The arguments of the core's `Options`."""
        options: dict[str, Any] = {"continuity": self.continuity.lower(), "alpha": self.alpha}
        if self.mode != "DEGREE":
            options["tolerance"] = "auto" if self.mode == "AUTO" else self.tolerance
        if self.mode == "DEGREE" or self.fixed_degree:
            options["degree"] = self.degree
        else:
            limit = _SOLVER_DEGREE if self.valid_elements or self.min_angle else self.max_degree
            options["max_degree"] = min(self.max_degree, limit)
        if self.continuity in ("G1", "C1"):
            options["angle"] = self.angle
        if self.continuity == "NONE" and any(self.constraints):
            options["constraints"] = self.constraints
        if self.max_size:
            options["max_size"] = self.max_size
        if self.valid_elements:
            options["valid_elements"] = True
        if self.min_angle:
            options["min_angle"] = self.min_angle
            if self.continuity == "G1":  # Its splits would turn the elements into slivers.
                options["continuity"] = "c0"
                del options["angle"]
        return options

    def mesh_options(self) -> dict[str, Any]:
        """The arguments of the core's `tessellate`."""
        name = self.density.lower()
        options = {"deflection": "auto"} if name == "auto" else {name: getattr(self, name)}
        switches = ("polygons" if self.polygons else "quads", "true_uvs")
        return options | {switch: True for switch in switches if getattr(self, switch)}

    @property
    def options_key(self) -> str:
        """Equal for settings that give the same patches."""
        return _key(self.fit_options())

    @property
    def density_key(self) -> str:
        """Equal for settings that give the same mesh of given patches."""
        return _key(self.mesh_options())


NAMES = tuple(field.name for field in fields(Settings))


@dataclass(frozen=True)
class Wishes:
    """How a CAD file becomes objects. The defaults are those of scripts."""

    up_axis: str = "Z"
    bodies: bool = False
    instance_names: bool = False
    curves: bool = False
    centre: bool = False
    encoding: str = ""  # guessed if empty


WISHES = tuple(field.name for field in fields(Wishes))
SWITCHES = tuple(f.name for f in (*fields(Settings), *fields(Wishes)) if f.type is bool)


def for_menus(given: Mapping[str, Any]) -> dict[str, Any]:
    """People start an import with what suits an artist. Scripts keep the plain defaults."""
    switches = dict.fromkeys(("true_uvs", "bodies", "instance_names"), True)
    return {"polygons": not given.get("quads"), **switches, **given}


def for_cad(given: Mapping[str, Any]) -> Settings:
    """As in the core: automatic quality by default, and smooth joins unless the degree is fixed."""
    fixed = "degree" in given or given.get("mode") == "DEGREE"
    return Settings(mode="AUTO", continuity="C0" if fixed else "G1", density="AUTO").changed(given)


def plain(value: Any) -> Any:
    """A property's value as it was typed: Blender keeps 0.001 as 0.00100000005."""
    if isinstance(value, float):
        return float(f"{value:.6g}")
    if isinstance(value, str) or not hasattr(value, "__len__"):
        return value
    return tuple(map(plain, value))


def _key(options: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_text(options[name])}" for name in sorted(options))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return ",".join(map(_text, value)) if hasattr(value, "__len__") else f"{value:.6g}"


def preset(name: str, metres_a_unit: float) -> Settings:
    millimetre = 1e-3 / metres_a_unit
    return {
        "DRAFT": Settings(degree=3, resolution=4),
        "RENDER": Settings(degree=7, continuity="G1", resolution=16),
        "CAD": Settings(mode="TOLERANCE", tolerance=millimetre / 100, max_degree=9),
    }[name]
