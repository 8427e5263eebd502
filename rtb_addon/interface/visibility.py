"""Sources would cover their results."""

# mypy: no-strict-optional

import bpy
from bpy.types import Object

from .. import marks


def show(source: Object, shown: bool) -> None:
    """Show or hide a source, in renders too. Nets never render."""
    if bpy.context.view_layer.objects.get(source.name) == source:
        source.hide_set(not shown)
    if not marks.is_net(source) and not source.library:
        source.hide_render = not shown
