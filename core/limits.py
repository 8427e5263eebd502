"""Sizes that are refused before anything is allocated. Each lies well above real use."""

MAX_SOURCE_DEGREE = 40  # a tensor patch of degrees (20, 20) is two triangles of degree 40
MAX_TARGET_DEGREE = 30
MAX_PATCHES = 2_000_000
MAX_CONTROL_POINTS = 100_000_000
MAX_DECOMPRESSED_BYTES = 2**30
MAX_TRIANGLES = 50_000_000
# Fourth powers of lengths (squared cross products) must neither overflow nor vanish.
MAX_COORDINATE = 1e50
MAX_ALPHA = 100.0  # beyond it the weight function underflows on most of the triangle
MAX_FILE_BYTES = 2**31
MAX_STEP_DEGREE = 25  # CAD systems built on Open CASCADE read no higher B-spline
MAX_GMSH_ORDER = 10  # Gmsh has no higher triangle
MAX_ELEMENTS = 50_000_000  # of a solver's mesh, whose solids give few patches
