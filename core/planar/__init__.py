"""Triangles that fill flat regions with curved borders, and do not fold.

Points are complex numbers. Trimmed CAD faces and the flat parts of meshes both go this way:

    plan = Triangulation(points, regions, ends, following)   # the borders, as chords
    plan.bend(edges, curves)                                 # what they really are
    while len((wanted := plan.untangle())[0]):               # edges, and fractions along them
        halves = plan.split(wanted[0], the points at those fractions)
        plan.bend(the halves of border edges, their curves)

Borders that cross each other cannot be untangled, so limit the rounds.
"""
