"""Trimmed CAD faces, turned into triangles that meet along their edges.

The data's way: `kernel` reads a file into `geometry`; `mending` settles each face's boundary;
`charts` flattens the face; `layout` fills it with triangles; `patches` hands them on.
"""
