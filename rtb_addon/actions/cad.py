"""A CAD model into the scene, as steps. Stopping them at any point leaves the scene as it was."""

# mypy: no-strict-optional

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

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
    CURVE,
    GROUP,
    PART,
    Entry,
    Kept,
    arranged,
    box_of,
    entries_of,
    model_matrices,
    own_origin,
    rest_matrix,
    translation,
)
from .. import marks, models, status
from ..objects.assemblies import cover, fill_curve, name_for, new_object, set_hidden
from ..objects.colours import Palette
from ..objects.materials import set_materials
from ..objects.placement import active_collection
from ..objects.records import Record, store_record
from ..objects.stores import drop_unused
from ..settings import Settings, Wishes
from ..units import length_text, metres_a_unit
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
    own_losses: Mapping[str, Any]  # of a file of one part, whose report takes them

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
            f'the part "{self.parts[item].name}" is left out: {failure.cause}'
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
    if len(cad.parts) == 1 and cad.skipped_faces:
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


def adding(read: Sequence[Model]) -> Steps[list[list[Object]]]:
    """The objects of each model, its root first. They enter the scene in the last step."""
    collection, palette, made = active_collection(), Palette(), list[Any]()
    status.say("Making objects")
    try:
        trees = []
        for model in read:
            trees.append((yield from _objects(model, palette, made)))
        for file, objects in trees:
            store_record(file.record, {number: [obj] for number, obj in objects.items()})
            note_on(objects[file.record.root], file)
    except BaseException:
        drop_unused([*made, *palette.made])
        raise
    for _, objects in trees:
        for obj in objects.values():
            collection.objects.link(obj)
    bpy.context.view_layer.update()
    for file, objects in trees:
        set_hidden((obj for n, obj in objects.items() if file.record.entries[n].hidden), True)
    return [list(objects.values()) for _, objects in trees]


def new_mesh(name: str, plan: PartPlan, kept: Kept, palette: Palette) -> bpy.types.Mesh:
    target = bpy.data.meshes.new(name)
    if any(colours := kept.colours):
        set_materials(target, [palette.material(colour) for colour in colours])
    plan.settings.store(marks.record(target), only_changed=True)
    parts.write_result(target, plan.fit(kept), kept.mesh, plan.settings, kept.mesh.groups, "UVMap")
    return target


def new_curve(curve: Curve, origin: Floats, palette: Palette) -> bpy.types.Curve:
    target = bpy.data.curves.new(curve.name or "Curve", "CURVE")
    fill_curve(target, curve, origin)
    if curve.colour:
        target.materials.append(palette.material(curve.colour))
    return target


def curve_box(curve: Curve) -> Floats:
    return box_of(np.concatenate(curve.runs).reshape(-1, 3))


def note_on(root: Any, file: File) -> None:
    for name, value in ((marks.NOTES, list(file.notes)), (marks.LOST_FACES, file.lost_faces)):
        if value:
            root[name] = value
        else:
            root.pop(name, None)


def _objects(
    model: Model, palette: Palette, made: list[Any]
) -> Steps[tuple[File, dict[int, Object]]]:
    """The object of each entry, in no collection. All that is new goes into `made`."""
    file, data = model.file, dict[tuple[str, int], tuple[Any, Floats, Floats]]()
    for item, (plan, kept) in model.built.items():
        made.append(new_mesh(file.parts[item].name, plan, kept, palette))
        data[PART, item] = made[-1], kept.origin, kept.box
        yield len(data) / len(model.built) / 2
    for item, curve in enumerate(file.curves):
        box = curve_box(curve)
        made.append(new_curve(curve, own_origin(box), palette))
        data[CURVE, item] = made[-1], own_origin(box), box
    size = max(float(np.linalg.norm(box[1] - box[0])) for _, _, box in data.values())

    file = _arranged(file, {key: (origin, box) for key, (_, origin, box) in data.items()})
    record, objects = file.record, dict[int, Object]()
    entries, places = list(record.entries), model_matrices(record.entries)
    for number, entry in list(enumerate(entries))[record.root :]:
        above = entry.parent if entry.parent in objects else None
        own, name = data.get((entry.kind, entry.item), [None])[0], name_for(entry, record.wishes)
        local = rest_matrix(entries, places, number, above) @ translation(entry.origin)
        objects[number] = obj = new_object(name, own, objects.get(above), local, size)
        made.append(obj)
        if entry.colour and entry.kind == PART:
            cover(obj, palette.material(entry.colour))
        entries[number] = replace(entry, label=obj.name)
        yield 0.5 + number / len(entries) / 2
    return replace(file, record=replace(record, entries=entries)), objects


def _arranged(file: File, shapes: Mapping[tuple[str, int], tuple[Floats, Floats]]) -> File:
    """With the origin and box of each part and curve. A part that has none becomes a group."""
    record, boxes, entries = file.record, {}, list[Entry]()
    for number, entry in enumerate(record.entries):
        if shape := shapes.get((entry.kind, entry.item)):
            entry, boxes[number] = replace(entry, origin=shape[0]), shape[1]
        elif entry.kind != GROUP:
            entry = replace(entry, kind=GROUP, key="")
        entries.append(entry)
    entries, centre, blur = arranged(entries, boxes, record.root, record.wishes.centre)
    note = (
        "it lies so far from the origin that Blender shows it only to "
        f"{length_text(blur, bpy.context.scene)}: import it with Centre on"
    )
    notes = (*file.notes, *[note] * bool(blur))
    return replace(file, record=replace(record, entries=entries, centre=centre), notes=notes)


def _one_part(path: Path, tolerance: float | None) -> Steps[Assembly]:
    """The free-form surfaces of an OBJ file, which has no tree and no colours."""
    surface = yield from read_steps(path, tolerance)
    surface = replace(surface, groups=np.zeros_like(surface.groups), group_names=("",))
    part = Part(path.stem, surface, (None,), key=shape_key(surface))
    return Assembly((part,), (Node(path.stem, -1, np.eye(4), 0),))
