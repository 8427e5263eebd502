"""A worker's side: one batch of orders, from their sources to their meshes."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Steps, within
from ..cad.kernel.plain import RawPart
from ..cad.reading import read_parts
from ..conversion.conversion import convert_steps
from ..conversion.report import Result
from ..conversion.unchanged import unchanged_together
from ..errors import RtbError
from ..meshing.tessellation import tessellate_steps
from ..placement.orientation import placed
from ..workers.child import Failed, announce
from .bundles import fit_kind, mesh_bundle, mesh_kind
from .orders import Built, Order

_READ, _FITTED = 0.5, 0.75  # of the progress


def build_batch(task: tuple[Sequence[Order], bool]) -> Steps[list[Any]]:
    """The task holds the orders, and whether raw parts are to be healed."""
    orders, heals = task
    built = yield from within(_sources(orders, heals), 0.0, _READ)
    announce("converting")
    unfitted = yield from within(_fit_bundles(orders, built), _READ, _READ)
    yield from within(_stage(_fit, unfitted, orders, built), _READ, _FITTED)
    announce("meshing")
    unmeshed = yield from within(_mesh_bundles(orders, built), _FITTED, _FITTED)
    yield from within(_stage(_mesh, unmeshed, orders, built), _FITTED, 1.0)
    yield from within(_stage(_finish, _asking("then", orders, built), orders, built), 1.0, 1.0)
    return built


def _sources(orders: Sequence[Order], heals: bool) -> Steps[list[Any]]:
    built: list[Any] = [None] * len(orders)
    for automatic in (True, False):
        raws = {
            row: order.source
            for row, order in enumerate(orders)
            if isinstance(order.source, RawPart) and (order.tolerance is None) == automatic
        }
        if raws:
            tolerances = None if automatic else [_own_tolerance(orders[row]) for row in raws]
            parts = yield from read_parts(list(raws.values()), tolerances, heals)
            for row, part in zip(raws, parts, strict=True):
                built[row] = part if isinstance(part, Failed) else Built(part, part.surface)
    for row, order in enumerate(orders):
        if built[row] is None:
            source: Any = order.source() if callable(order.source) else order.source
            result = source if isinstance(source, Result) else None
            built[row] = Built(None, result.surface if result else source, result)
        if order.frame is not None and isinstance(built[row], Built):
            built[row] = replace(built[row], surface=placed(built[row].surface, order.frame))
        if order.before is not None and isinstance(built[row], Built):
            built[row] = replace(built[row], surface=order.before(built[row].surface))
    return built


def _own_tolerance(order: Order) -> float:
    assert order.tolerance is not None
    stretch = 1.0 if order.frame is None else np.linalg.norm(order.frame[:3, :3], 2)
    return float(order.tolerance / stretch)


def _asking(field: str, orders: Sequence[Order], built: list[Any]) -> list[int]:
    """The orders that have got so far, and give this field."""
    asked = (row for row, order in enumerate(orders) if getattr(order, field) is not None)
    return [row for row in asked if not isinstance(built[row], Failed)]


def _bundles(rows: list[int], kind_of: Callable[[int], Hashable]) -> list[list[int]]:
    kinds: dict[Hashable, list[int]] = {}
    for row in rows if len(rows) > 1 else ():
        with suppress(RtbError):  # Alone it fails by name.
            kinds.setdefault(kind_of(row), []).append(row)
    return [own for kind, own in kinds.items() if kind is not None and len(own) > 1]


def _fit_bundles(orders: Sequence[Any], built: list[Any]) -> Steps[list[int]]:
    """Gives the orders that are left."""
    left = _asking("options", orders, built)
    for rows in _bundles(left, lambda row: fit_kind(built[row].surface, orders[row].options)):
        results = yield from unchanged_together([built[row].surface for row in rows])
        for row, result in zip(rows, results, strict=True):
            built[row] = replace(built[row], surface=result.surface, result=result)
            left.remove(row)
    return left


def _mesh_bundles(orders: Sequence[Any], built: list[Any]) -> Steps[list[int]]:
    left = _asking("density", orders, built)
    for rows in _bundles(left, lambda row: mesh_kind(built[row].surface, orders[row].density)):
        with suppress(RtbError):
            surfaces, wanted = [built[r].surface for r in rows], [orders[r].density for r in rows]
            for row, mesh in zip(rows, (yield from mesh_bundle(surfaces, wanted)), strict=True):
                if len(mesh.triangles):
                    built[row] = replace(built[row], mesh=mesh)
                    left.remove(row)
    return left


def _stage(
    work: Callable[[Order, Built], Steps[Any]],
    rows: list[int],
    orders: Sequence[Order],
    built: list[Any],
) -> Steps[None]:
    """Takes each of these orders one step on, in place."""
    for done, row in enumerate(rows):
        try:
            steps = work(orders[row], built[row])
            built[row] = yield from within(steps, done / len(rows), (done + 1) / len(rows))
        except RtbError as error:
            built[row] = Failed(str(error))


def _fit(order: Order, built: Built) -> Steps[Built]:
    assert order.options is not None
    result = yield from convert_steps(built.surface, order.options)
    return replace(built, surface=result.surface, result=result)


def _mesh(order: Order, built: Built) -> Steps[Built]:
    mesh = yield from tessellate_steps(built.surface, **(order.density or {}))
    if not len(mesh.triangles):
        raise RtbError("its patches have no area; if it has some, raise the degree or resolution")
    return replace(built, mesh=mesh)


def _finish(order: Order, built: Built) -> Steps[Any]:
    assert order.then is not None
    yield 0.0
    return order.then(built)
