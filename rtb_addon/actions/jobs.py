"""Sort plans into *jobs*: results that share rims are fitted and meshed as one.

Such results carry a `Bond`, by which an update of one finds the others.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import Floats, RtbError
from ...core.doors.hosting import covering_stretch, placed
from ...core.doors.results import rim_groups
from .. import marks
from ..objects.meshes import read_meshes
from ..objects.placement import world_matrix
from ..objects.results import Bond, is_edited, load_bond
from ..settings import Settings
from ..wording import some_names
from .plans import (
    Plan,
    check_rebuildable,
    conversion_plan,
    following_source,
    stored_plan,
    update_plan,
)

Job: TypeAlias = list[Plan]
_Users: TypeAlias = Mapping[Mesh, Sequence[Object]]


def conversion_jobs(objects: Sequence[Object], settings: Settings) -> list[Job]:
    return list(_new_jobs([conversion_plan(obj, settings) for obj in objects]))


def update_jobs(results: Sequence[Object], changes: Mapping[str, Any], users: _Users) -> list[Job]:
    """One plan for each mesh of these results, and of those that share a rim with them."""
    waiting = {
        marks.mesh_of(obj): update_plan(obj, users.get(marks.mesh_of(obj), ()), changes)
        for obj in results
    }
    bonds = _Bonds(users) if any(plan.bond for plan in waiting.values()) else None
    jobs: list[Job] = []
    alike: dict[tuple[str, str], list[Plan]] = {}
    while waiting:
        mesh, plan = waiting.popitem()
        if bonds and (mates := bonds.take_mates(mesh)):
            pool = [waiting.pop(m) if m in waiting else _mate_plan(users[m]) for m in mates]
            jobs += _bonded_jobs([plan, *pool])
        else:
            alike.setdefault((plan.settings.options_key, plan.settings.density_key), []).append(
                plan
            )
    return jobs + [job for plans in alike.values() for job in _new_jobs(plans)]


class _Bonds:
    """Which meshes belong together. Of a result's duplicates, the one that moved least does."""

    def __init__(self, users: _Users) -> None:
        self._users = users
        self._bonds = {mesh: bond for mesh in users if (bond := load_bond(users[mesh][0]))}

    def take_mates(self, mesh: Mesh) -> list[Mesh]:
        if (own := self._bonds.get(mesh)) is None:
            return []
        members: dict[int, list[Mesh]] = {}
        for other, bond in self._bonds.items():
            if bond.group == own.group:
                members.setdefault(bond.member, []).append(other)
        twins = members.pop(own.member)
        nearest = (self._nearest(mesh, members[member]) for member in sorted(members))
        mates = [mate for mate in nearest if self._nearest(mate, twins) == mesh]
        for taken in (mesh, *mates) if mates else ():
            del self._bonds[taken]
        return mates

    def _nearest(self, mesh: Mesh, others: Sequence[Mesh]) -> Mesh:
        if len(others) == 1:
            return others[0]
        own = self._motions(mesh)[:, None]
        return min(others, key=lambda m: np.abs(self._motions(m) - own).max(axis=(2, 3)).min())

    def _motions(self, mesh: Mesh) -> Floats:
        """(N, 4, 4): how each user has moved since the rims met."""
        places = np.array([world_matrix(user) for user in self._users[mesh]])
        return places @ np.linalg.inv(self._bonds[mesh].pose)


def _mate_plan(users: Sequence[Object]) -> Plan:
    """One that cannot be rebuilt is still fitted along, so that an unchanged rim stays the same."""
    obj = users[0]
    plan = replace(stored_plan(obj, users, {}), asked=False)
    try:
        check_rebuildable(obj)
    except RtbError as error:
        return replace(plan, obstacle=str(error))
    if is_edited(obj):
        return replace(plan, obstacle="its mesh was edited, and an update would replace the edits")
    try:
        return following_source(plan)
    except RtbError:
        return plan  # Its own update will say what is wrong with its source.


def _new_jobs(plans: Sequence[Plan]) -> Iterator[Job]:
    """Bond those plans, all of the same settings, whose rims meet in the world."""
    loose = [p for p in plans if p.surface.faces is None and p.settings.continuity != "NONE"]
    if len(loose) < 2:
        yield from ([plan] for plan in plans)
        return
    yield from ([plan] for plan in plans if plan not in loose)
    _, near = rim_groups([placed(plan.surface, plan.places[0]) for plan in loose])
    for label in np.unique(near):
        pool, group = list(compress(loose, near == label)), uuid4().hex
        if len(pool) == 1:
            yield pool
        else:
            bonds = (Bond(group, member, plan.places[0]) for member, plan in enumerate(pool))
            yield from _bonded_jobs([replace(p, bond=b) for p, b in zip(pool, bonds, strict=True)])


def _bonded_jobs(pool: Sequence[Plan]) -> Iterator[Job]:
    """Those whose rims still meet make one job. The first plan has the most say."""
    pool = _curved_together(pool)
    labels, _ = rim_groups([placed(plan.surface, _bond(plan).pose) for plan in pool])
    for label in np.unique(labels):
        job = list(compress(pool, labels == label))
        asked = [plan for plan in job if plan.asked]
        if not asked:
            continue
        changed = (p for p in asked if p.earlier and not marks.was_made_with(p.obj, p.settings))
        settings = next(changed, asked[0]).settings
        if settings.continuity == "NONE":
            yield from ([plan] for plan in asked)
            continue
        job = _as_one(job, settings) if len(job) > 1 else job
        remarks = _remarks(job, list(compress(pool, labels != label)))
        yield [replace(plan, remarks=remarks) for plan in job]


def _curved_together(pool: Sequence[Plan]) -> Sequence[Plan]:
    """New or changed meshes get one curve for each rim. The keys stay those of each mesh alone."""
    plans = sorted((p for p in pool if p.plain_mesh), key=lambda plan: _bond(plan).member)
    if len(plans) < 2 or all(p.earlier and p.earlier.source_key == p.source_key for p in plans):
        return pool
    surfaces = read_meshes(
        [plan.plain_mesh for plan in plans if plan.plain_mesh],
        [_bond(plan).pose @ plan.offset for plan in plans],
        [plan.surface.group_names for plan in plans],
    )
    curved = {
        plan: replace(plan, surface=placed(surface, np.linalg.inv(_bond(plan).pose)))
        for plan, surface in zip(plans, surfaces, strict=True)
    }
    return [curved.get(plan, plan) for plan in pool]


def _as_one(job: Job, settings: Settings) -> Job:
    """In a fixed order, so that the same shapes give the same rims whichever was asked for."""
    job = sorted(job, key=lambda plan: _bond(plan).member)
    moves = np.concatenate([plan.places @ np.linalg.inv(_bond(plan).pose) for plan in job])
    stretch = covering_stretch(moves)
    key = hashlib.blake2b(" ".join(p.source_key for p in job).encode(), digest_size=16).hexdigest()
    return [
        replace(plan, settings=settings, frame=stretch @ _bond(plan).pose, joint_key=key)
        for plan in job
    ]


def _remarks(job: Job, parted: Sequence[Plan]) -> tuple[str, ...]:
    remarks = [
        f'its rim with "{plan.obj.name}" may part, because that was not updated: {plan.obstacle}'
        for plan in job
        if plan.obstacle and plan.is_stale
    ]
    if parted:
        names = some_names([plan.obj.name for plan in parted])
        remarks.append(
            f"its rim does not follow the same curve as that of {names}, so a gap stays: "
            "make the sources meet, or join them into one object"
        )
    return tuple(remarks)


def _bond(plan: Plan) -> Bond:
    assert plan.bond is not None
    return plan.bond
