"""Finite elements, as the formats of solvers hold them: to patches, and from them."""
