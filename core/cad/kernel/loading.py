"""Whether Open CASCADE is there, and its loading in a worker."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from ...arrays import Steps
from ...errors import RtbError

_NEEDS = (
    "It needs version 8.0 of cadquery-ocp-novtk and no other OCP beside it, and on Linux the "
    "system's libGL, libX11 and libexpat (Debian: apt install libgl1 libexpat1)"
)
_DELETED = "removing another package that also holds OCP, such as cadquery-ocp, deletes it"


def missing_kernel() -> str | None:
    """What to do, if Open CASCADE is not installed."""
    found = importlib.util.find_spec("OCP")
    if found is not None and found.origin is not None:  # An emptied folder has no origin.
        return None
    if not __name__.startswith("bl_ext."):
        return (
            "reading CAD needs Open CASCADE, which is the extra [cad] of rtb-patches. Install it "
            'with: pip install "cadquery-ocp-novtk>=8.0,<8.1". If pip says that it is there, add '
            f"--force-reinstall --no-deps: {_DELETED}"
        )
    if any(Path(__file__).parents[3].glob("wheels/cadquery_ocp*")):
        return (
            "the CAD kernel that came with this extension is gone: removing another extension that "
            "also holds OCP, such as one with cadquery-ocp, deletes it. Uninstall RTB Patches, "
            "restart Blender, and reinstall it"
        )
    return "this build of the extension has no CAD kernel, as there is none for its platform"


@contextmanager
def kernel() -> Iterator[None]:
    """Around the import and the use of the modules that need it. Its errors become ours."""
    try:
        yield
    except ImportError as error:
        raise RtbError(f"the CAD kernel could not be loaded ({error}). {_NEEDS}") from None
    except (RtbError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:  # The kernel's exceptions share no base class of their own.
        raise RtbError(f"the CAD kernel failed on it ({type(error).__name__}: {error})") from None


def load(_: None) -> Steps[None]:
    """A task that makes a worker ready, while another one reads the file."""
    yield 0.0
    with kernel():
        import_module("OCP")
