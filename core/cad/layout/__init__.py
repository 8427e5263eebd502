"""Triangles in the charts, split and flipped until their patches hold. Start at `refinement`."""
