"""Well-shaped elements for solvers, laid out anew on a surface, and the figures that judge them."""
