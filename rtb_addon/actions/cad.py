"""Read a CAD file and build its parts, as steps that leave the scene alone."""

# mypy: no-strict-optional

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.doors.basics import Floats, RtbError, Steps, within
from ...core.doors.files import (
    CAD_SUFFIXES,
    Assembly,
    Curve,
    Failed,
    Node,
    Part,
    cad_stem,
    is_cad,
    open_cad,
    read_steps,
)
from ...core.doors.hosting import (
    PART,
    Kept,
    entries_of,
    model_matrices,
)
from .. import models, status
from ..objects.placement import active_collection
from ..objects.records import Record
from ..settings import Settings, Wishes
from ..units import metres_a_unit
from ..wording import printable
from . import parts
from .parts import PartPlan
from .plans import check_settings, shape_key

# From a file with this axis up to Blender's Z up.
_UPRIGHT = {
    "Z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "Y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "X": ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
}
OPENING_SHARE = 0.25  # of the progress bar
_NAMED = 3  # causes in one error


@dataclass(frozen=True, eq=False)
class File:
    """A CAD file's tree, before its parts are built."""

    record: Record
    parts: Sequence[Any]  # each has a name and a key
    curves: list[Curve]
    notes: tuple[str, ...]  # on the whole file
    lost_faces: int  # missing, but in no part's report
    own_losses: Mapping[str, Any]  # of a file that is one part, whose report takes them

    def plan(self, item: int, settings: Settings, places: Floats, offset: Floats) -> PartPlan:
        part, scale = self.parts[item], self.record.scale
        return parts.reading_plan(part, settings, places, offset, scale, **self.own_losses)

    def plans(self, numbers: Iterable[int]) -> dict[int, PartPlan | Failed]:
        """By part: new meshes for these entries, each fine enough for its largest copy."""
        entries, copies = self.record.entries, dict[int, list[int]]()
        for number in numbers:
            if entries[number].kind == PART:
                copies.setdefault(entries[number].item, []).append(number)
        places, plans = model_matrices(entries), dict[int, PartPlan | Failed]()
        for item, rows in copies.items():
            try:
                plans[item] = self.plan(item, self.record.settings, places[rows], np.eye(4))
            except RtbError as error:
                plans[item] = Failed(str(error))
        return plans

    def without(self, failures: Mapping[int, Failed]) -> "File":
        """With notes on these parts, and their faces counted as lost."""
        lost = sum(getattr(self.parts[item], "face_count", 1) for item in failures)
        notes = (
            f'the part "{printable(self.parts[item].name)}" is left out: {failure.cause}'
            for item, failure in failures.items()
        )
        return replace(self, notes=(*self.notes, *notes), lost_faces=self.lost_faces + lost)


@dataclass(frozen=True, eq=False)
class Model:
    """A file that is ready to be added."""

    file: File
    built: dict[int, tuple[PartPlan, Kept]]  # by part

    @property
    def missing_faces(self) -> int:
        own = sum(kept.report.skipped_faces for _, kept in self.built.values())
        return self.file.lost_faces + own


def reading(path: Path, settings: Settings, wishes: Wishes, jobs: int = 0) -> Steps[Model]:
    """All the long work. It leaves the scene alone."""
    check_settings(settings)
    active_collection()
    file = yield from within(
        opening(path, settings, wishes, scale_for(path), jobs), 0, OPENING_SHARE
    )
    return (yield from within(building(file, jobs), OPENING_SHARE, 1))


def scale_for(path: Path) -> float:
    """From a file's lengths to the scene's. CAD files are read in millimetres."""
    return 1e-3 / metres_a_unit(bpy.context.scene) if is_cad(path) else 1.0


def opening(path: Path, settings: Settings, wishes: Wishes, scale: float, jobs: int) -> Steps[File]:
    if wishes.up_axis not in _UPRIGHT:
        raise RtbError(f"up_axis must be X, Y or Z, not {wishes.up_axis!r}")
    if not is_cad(path) and path.suffix.lower() != ".obj":
        raise RtbError(f"{path}: CAD files end in one of {', '.join(CAD_SUFFIXES)}, .obj")
    stamp = models.stamp_of(path)
    tolerance = settings.tolerance / scale if settings.mode == "TOLERANCE" else None
    asked: Any = {
        "encoding": wishes.encoding or None,
        "bodies": wishes.bodies,
        "curves": wishes.curves,
    }
    cad = yield from (
        open_cad(path, "mm", **asked, tolerance=tolerance, jobs=jobs, say=status.say)
        if is_cad(path)
        else _one_part(path, tolerance)
    )
    return file_of(cad, path, settings, wishes, scale, stamp)


def file_of(
    cad: Any, path: Path, settings: Settings, wishes: Wishes, scale: float, stamp: str = ""
) -> File:
    upright, keys = np.eye(4), [part.key for part in cad.parts]
    upright[:3, :3] = _UPRIGHT[wishes.up_axis]
    entries, curves, root = entries_of(cad.nodes, keys, cad_stem(path), scale, upright)
    record = Record(entries, root, wishes, settings, scale, np.zeros(3), path, stamp)
    if len(cad.nodes) == len(cad.parts) == 1 and cad.skipped_faces:
        own = {"lost_faces": cad.skipped_faces, "notes": tuple(cad.notes)}
        return File(record, cad.parts, curves, (), 0, own)
    return File(record, cad.parts, curves, tuple(cad.notes), cad.skipped_faces, {})


def building(file: File, jobs: int) -> Steps[Model]:
    """Each part once. One that fails does not stop the rest."""
    plans = file.plans(range(len(file.record.entries)))
    built, failures = yield from build_all(plans, jobs)
    file = file.without(failures)
    if not built and not file.curves:
        causes = "; ".join(file.notes[::-1][:_NAMED])
        raise RtbError(f"{file.record.path}: {causes or 'it has no parts'}")
    return Model(file, built)


def build_all(
    plans: Mapping[Any, PartPlan | Failed], jobs: int
) -> Steps[tuple[dict[Any, tuple[PartPlan, Kept]], dict[Any, Failed]]]:
    """Under the same keys: what was built, and what failed."""
    sound = {key: plan for key, plan in plans.items() if isinstance(plan, PartPlan)}
    results = yield from parts.building(list(sound.values()), jobs)
    outcomes = {**plans, **dict(zip(sound, results, strict=True))}
    return (
        {key: (sound[key], kept) for key, kept in outcomes.items() if isinstance(kept, Kept)},
        {key: failure for key, failure in outcomes.items() if isinstance(failure, Failed)},
    )


def _one_part(path: Path, tolerance: float | None) -> Steps[Assembly]:
    """The free-form surfaces of an OBJ file, which has no tree and no colours."""
    surface = yield from read_steps(path, tolerance)
    surface = replace(surface, groups=np.zeros_like(surface.groups), group_names=("",))
    part = Part(path.stem, surface, (None,), key=shape_key(surface))
    return Assembly((part,), (Node(path.stem, -1, np.eye(4), 0),))
