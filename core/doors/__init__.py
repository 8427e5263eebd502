"""All that the Blender layer uses of the core, in the order in which the data travels.

    a host's objects -> sources -> results -> hosting
                           ^                     |
                           +------- files <------+          basics: at every step

A door only gathers names, so the folders behind it can change without the add-on. Programs use
`rtb.core` instead: only its names stay from release to release.
"""
