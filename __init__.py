"""RTB Patches. Blender calls these two functions; without Blender, import `rtb.core`."""


def register() -> None:
    from . import rtb_addon

    rtb_addon.register()


def unregister() -> None:
    from . import rtb_addon

    rtb_addon.unregister()
