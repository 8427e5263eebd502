"""Read a model's file again: match its tree, and build the parts that are new or have changed.

All this leaves the scene alone. `revising` then changes it.
"""

# mypy: no-strict-optional

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import RtbError, Steps, within
from ...core.doors.files import Failed, is_cad
from ...core.doors.hosting import PART, Kept, expanded, matched, translation
from .. import marks, models, status
from ..objects import sources
from ..objects.colours import revised_slots
from ..objects.pieces import piece_of
from ..objects.placement import mesh_users, world_matrices
from ..objects.records import Record, guessed_record, guessed_root, load_record
from ..objects.results import Fit, is_edited, is_joined, load_fit
from ..objects.sources import naming
from ..settings import Settings
from . import cad
from .parts import PartPlan
from .plans import check_rebuildable
from .revising import revising
from .revisions import Outcome, Rebuilt, Revision


def reloading(obj: Object, path: Path | None, jobs: int = 0) -> Steps[Outcome]:
    """`obj` is a model's root, or any of its objects. Without a `path`, its file is read."""
    with naming(obj):
        old, members = _remembered(models.root_of(obj) or obj, path)
    path = path or old.path
    scale = old.scale if is_cad(path) == is_cad(old.path) else cad.scale_for(path)
    opening = cad.opening(path, old.settings, old.wishes, scale, jobs)
    file = yield from within(opening, 0, cad.OPENING_SHARE)
    first, *others = file.record.entries
    entries = [replace(first, matrix=translation(-old.centre) @ first.matrix), *others]
    file = replace(file, record=replace(file.record, entries=entries, centre=old.centre))
    if old.is_guessed:
        count = sum(entry.kind == PART for entry in entries)
        old, members = _remembered(guessed_root(obj, entries[file.record.root].name, count), path)

    status.say("Matching the parts")
    yield cad.OPENING_SHARE
    revision = Revision(old, members, file, matched(old.entries, entries))
    plans: dict[Any, PartPlan | Failed] = {}
    for key, plan in _changed_plans(revision):
        if plan is not None:
            plans[key] = plan
        yield cad.OPENING_SHARE
    fresh = (n for n, e in enumerate(entries) if n not in revision.pairs)
    plans |= file.plans(n for n in fresh if entries[n].item not in revision.examples)
    built, failures = yield from within(cad.build_all(plans, jobs), cad.OPENING_SHARE, 0.95)
    if failures and len(failures) == len(file.parts):
        raise RtbError(f"{path}: {next(iter(failures.values())).cause}")

    revision.file = file.without({k: f for k, f in failures.items() if isinstance(k, int)})
    for key, failure in failures.items():
        if not isinstance(key, int):
            revision.leave(key, f"its new shape could not be built: {failure.cause}")
    for key, (plan, kept) in built.items():
        if isinstance(key, int):
            revision.new_parts[key] = plan, kept
        else:
            revision.rebuilt[key] = _rebuilt(revision.users[key][0][1], plan, kept)
        yield 0.95
    yield from status.committing(revising(revision))
    return revision.outcome


def _remembered(root: Object, path: Path | None) -> tuple[Record, dict[int, list[Any]]]:
    if models.store_of(root) is None:
        record, members = guessed_record(root, path or Path(), cad.scale_for(path or Path()))
        if path is None:
            raise RtbError("it was imported by a release that kept no path: name its file")
    elif not models.is_root(root):
        raise RtbError("its model's root was deleted, so it cannot be reloaded")
    else:
        record, members = load_record(root), models.members(root)
    if any(marks.is_linked(obj) for own in members.values() for obj in own):
        raise RtbError("it is linked from another file: reload it there")
    return record, {n: own for n, own in members.items() if n in range(len(record.entries))}


def _changed_plans(revision: Revision) -> Iterator[tuple[tuple[Mesh, str], PartPlan | None]]:
    """For each mesh and the part that it is to show: the work, if any. Fills in the revision."""
    entries, users = revision.file.record.entries, mesh_users()
    for new, old in sorted(revision.pairs.items()):
        for obj in revision.members.get(old, ()) if entries[new].kind == PART else ():
            if marks.is_cad_part(obj):
                revision.users.setdefault((obj.data, entries[new].key), []).append((new, obj))
    for key, own in revision.users.items():
        (mesh, part_key), (new, obj), plan = key, own[0], None
        with naming(obj):
            fit, settings = load_fit(obj), Settings.of(marks.record(mesh))
            revision.offsets[mesh] = sources.applied(obj) @ fit.offset
            was, is_piece = revision.old.entries[revision.pairs[new]], _is_piece(obj, fit)
            if fit.part_key == part_key:
                is_due = not is_piece and _needs_finer_reading(fit, settings)
            else:  # A part that has not changed keeps a mesh that the user has given it.
                is_due = was.key != part_key or was.gone
            if is_due and is_piece:
                revision.leave(
                    key, "it was separated or joined. Import the file again for the new one"
                )
            elif is_due:
                check_rebuildable(obj)
                # With the earlier scale, since an animation may have none at this frame.
                places = np.r_[fit.stretch[None], world_matrices(users[mesh])]
                offset = revision.offsets[mesh]
                plan = revision.file.plan(entries[new].item, settings, places, offset)
            if (plan or fit.part_key == part_key) and not is_piece:
                for number, user in own:
                    revision.examples.setdefault(entries[number].item, (number, user))
        yield key, plan


def _is_piece(obj: Object, fit: Fit) -> bool:
    """Whether its mesh is less or more than one part."""
    try:
        return bool(fit.piece_of or is_joined(obj) or piece_of(obj, fit))
    except RtbError:
        return True


def _needs_finer_reading(fit: Fit, settings: Settings) -> bool:
    """An update cannot get below the error of the patches that were read."""
    is_finer = settings.mode == "TOLERANCE" and settings.tolerance < float(fit.read_for or np.inf)
    return is_finer and fit.report.source_error > settings.tolerance / 2


def _rebuilt(obj: Object, plan: PartPlan, kept: Kept) -> Rebuilt:
    fit = plan.fit(kept)
    with naming(obj):
        check_rebuildable(obj)
        earlier = load_fit(obj)
        change = fit.stretch @ fit.offset @ np.linalg.inv(earlier.stretch @ earlier.offset)
        # From the bytes, so that the patches of all parts are not held at once.
        old, new = earlier.surface.transformed(change), expanded(fit.patches.data)
        slots = revised_slots(marks.mesh_of(obj), old, new, kept.mesh, kept.colours)
    return Rebuilt(fit, kept.mesh, plan.settings, *slots, kept.origin, is_edited(obj))
