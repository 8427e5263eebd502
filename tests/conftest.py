import atexit
import os
import sys

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


def pytest_sessionstart(session):
    @atexit.register
    def leave():
        # Blender's shutdown hangs if a C extension keeps a reference to bpy, as the oracles do.
        if "bpy" in sys.modules:
            sys.stdout.flush()
            os._exit(session.exitstatus)
