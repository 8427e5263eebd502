"""A model as arrays: its topology, curves and surfaces, and the fits to their samples."""
