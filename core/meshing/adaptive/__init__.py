"""Triangles on each patch, as few as a deflection and an angle allow. Start at `adaptive`."""
