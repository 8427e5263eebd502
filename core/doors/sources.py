"""Step 1: a host's own data becomes a `Surface` of exact, rational triangles.

The data is NURBS splines, a control net, a shaded mesh, or plain arrays.
"""

from ..bezier.basis import CORNERS
from ..patchwork.builder import SurfaceBuilder, make_surface
from ..sources import primitives
from ..sources.blender_nurbs import Direction, add_spline, build_splines
from ..sources.control_nets.building import build_net
from ..sources.control_nets.labels import NetError, borders
from ..sources.control_nets.marking import label_triangles
from ..sources.control_nets.net import ControlNet
from ..sources.control_nets.reading import read_net, unedited
from ..sources.meshes.curving import curve_mesh
from ..sources.meshes.flat_caps import cap_rims
from ..sources.meshes.shaded_mesh import ShadedMesh, smoothed
from ..sources.meshes.together import curve_together

__all__ = [
    "CORNERS",
    "ControlNet",
    "Direction",
    "NetError",
    "ShadedMesh",
    "SurfaceBuilder",
    "add_spline",
    "borders",
    "build_net",
    "build_splines",
    "cap_rims",
    "curve_mesh",
    "curve_together",
    "label_triangles",
    "make_surface",
    "primitives",
    "read_net",
    "smoothed",
    "unedited",
]
