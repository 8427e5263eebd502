"""The Blender layer. Imports run one way:

    interface -> api -> actions -> objects -> core

Blender's start loads only `interface` and the modules beside this one, except `api`. The rest
needs numpy and scipy, so `interface` imports it inside functions, at first use.
"""

from .interface.registration import register, unregister

__all__ = ["register", "unregister"]
