"""An assembly's parts through healing, patches, conversion and meshing, on all cores.

    CadFile -> an Order for each part -> batches -> workers: `stages` -> Built, or Failed

`building.py` is the host's side. The command line and Blender both come this way.
"""
