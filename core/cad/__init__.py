"""Trimmed CAD faces, turned into triangles that meet along their edges."""
