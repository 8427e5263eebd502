"""Which results the selection stands for."""

# mypy: no-strict-optional

from bpy.types import Context, Object

from .. import marks
from .memory import remembered


def results_in_view(context: Context) -> list[Object]:
    """The selected results and those below selected empties, the active one last.

    If there is none: the results of the active source, or else those below what is selected.
    """
    active = context.active_object
    chosen = [obj for obj in context.selected_objects if obj != active] + [active] * bool(active)
    results = [obj for obj in marks.with_parts(chosen) if marks.is_result(obj)]
    return results or _results_of(active, context) or marks.results_below(chosen)


def results_for_polls(context: Context) -> list[Object]:
    """Polls run at every redraw. A script's new selection must not be refused for an old one."""
    return remembered(results_in_view, context) or results_in_view(context)


def _results_of(source: Object | None, context: Context) -> list[Object]:
    objects = context.scene.objects if marks.is_convertible(source) else ()
    return [
        obj for obj in objects if marks.stored(obj, "source") == source and marks.is_result(obj)
    ]
