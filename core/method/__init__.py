"""The constrained least-squares method, for batches of triangles and of curves.

Lewanowicz, Keller and Woźny, "Constrained approximation of rational triangular Bézier surfaces by
polynomial triangular Bézier surfaces", arXiv 1504.03557. Equation numbers are that paper's.

A curve is treated as a triangle's side x2 = 0: its `alpha` and `constraints` have two entries,
for t and 1 - t, where a triangle's have three, for x1, x2 and 1 - x1 - x2.
"""
