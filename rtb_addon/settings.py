"""The settings of a conversion, under the names that operators, panels and scripts share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

MODES = ("DEGREE", "TOLERANCE")
DENSITIES = ("RESOLUTION", "DEFLECTION")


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

    @classmethod
    def of(cls, properties: Any) -> "Settings":
        return cls(**{name: plain(getattr(properties, name)) for name in NAMES})

    def store(self, properties: Any) -> None:
        for name, value in asdict(self).items():
            setattr(properties, name, value)

    def changed(self, given: Mapping[str, Any]) -> "Settings":
        """With the given values. As on the command line, a value turns on the switch it needs."""
        implied: dict[str, Any] = {}
        if "tolerance" in given:
            implied["mode"] = "TOLERANCE"
        if "max_degree" in given:
            implied["fixed_degree"] = False
        if "degree" in given and given.get("mode", implied.get("mode", self.mode)) == "TOLERANCE":
            implied["fixed_degree"] = True
        if "resolution" in given:
            implied["density"] = "RESOLUTION"
        if "deflection" in given:
            implied["density"] = "DEFLECTION"
        if not all(given.get("constraints", ())):
            implied["continuity"] = "NONE"
        return replace(self, **{**implied, **given})

    def fit_options(self) -> dict[str, Any]:
        """The arguments of the core's `Options`."""
        options: dict[str, Any] = {"continuity": self.continuity.lower(), "alpha": self.alpha}
        if self.mode == "TOLERANCE":
            options["tolerance"] = self.tolerance
        if self.mode == "DEGREE" or self.fixed_degree:
            options["degree"] = self.degree
        else:
            options["max_degree"] = self.max_degree
        if self.continuity in ("G1", "C1"):
            options["angle"] = self.angle
        if self.continuity == "NONE" and any(self.constraints):
            options["constraints"] = self.constraints
        return options

    def mesh_options(self) -> dict[str, Any]:
        """The arguments of the core's `tessellate`."""
        name = self.density.lower()
        return {name: getattr(self, name)}

    @property
    def options_key(self) -> str:
        """Equal for settings that give the same patches."""
        return _key(self.fit_options())

    @property
    def density_key(self) -> str:
        """Equal for settings that give the same mesh of given patches."""
        return _key(self.mesh_options())


NAMES = tuple(field.name for field in fields(Settings))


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
