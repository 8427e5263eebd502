"""Gmsh .msh files."""
