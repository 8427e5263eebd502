"""A worker's side: one batch of orders, from their sources to their meshes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Steps, within
from ..cad.kernel.plain import RawPart
from ..cad.reading import read_parts
from ..conversion.conversion import convert_steps
from ..conversion.report import Result
from ..errors import RtbError
from ..meshing.tessellation import tessellate_steps
from ..placement.orientation import placed
from ..workers.child import Failed, announce
from .orders import Built, Order

Item: TypeAlias = tuple[Order, Built]
_READ, _FITTED = 0.5, 0.75  # of the progress


def build_batch(task: tuple[Sequence[Order], bool]) -> Steps[list[Any]]:
    """The task holds the orders, and whether raw parts are to be healed."""
    orders, heals = task
    built = yield from within(_sources(orders, heals), 0.0, _READ)
    announce("converting")
    yield from within(_stage(_fit, "options", orders, built), _READ, _FITTED)
    announce("meshing")
    yield from within(_stage(_mesh, "density", orders, built), _FITTED, 1.0)
    yield from within(_stage(_finish, "then", orders, built), 1.0, 1.0)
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
    return built


def _own_tolerance(order: Order) -> float:
    assert order.tolerance is not None
    stretch = 1.0 if order.frame is None else np.linalg.norm(order.frame[:3, :3], 2)
    return float(order.tolerance / stretch)


def _stage(
    work: Callable[[Order, Built], Steps[Any]],
    asked: str,
    orders: Sequence[Order],
    built: list[Any],
) -> Steps[None]:
    """Takes each order that has `asked` for it one step on, in place."""
    for row, order in enumerate(orders):
        if getattr(order, asked) is not None and not isinstance(built[row], Failed):
            try:
                steps = work(order, built[row])
                built[row] = yield from within(steps, row / len(orders), (row + 1) / len(orders))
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
