"""Surfaces made of triangles, and how their patches join."""
