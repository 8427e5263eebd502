"""Results and CAD models as a host program keeps them, in single precision and in its own files.

One result: `keeping` makes it ready, with `grids`, `compact` patches, a `flat` mesh and `origins`.
A model: its `tree`, and for a new revision `matching` nodes, the same `faces`, and new `poses`.
"""
