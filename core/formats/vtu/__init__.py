"""VTK XML unstructured grids of Bézier cells."""
