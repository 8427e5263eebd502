"""Bernstein-Bézier algebra on plain arrays of control points."""
