"""The Blender layer. Imports run one way:

    interface -> api -> actions -> objects -> core

Blender's start loads only `interface` and the modules beside this one, except `api`. The rest
needs numpy and scipy, so `interface` imports it inside functions, at first use.

The stubs let every member of a context be None, so modules that read one turn that check off.
"""

from .interface.registration import register, unregister

__all__ = ["register", "unregister"]
