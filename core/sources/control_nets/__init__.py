"""Control nets as ordinary triangle meshes, which a modeller can edit.

A patch of degree n is n^2 small triangles, and each of their corners carries a *label*: the
degree and the (k1, k2) of its control point. Nothing numbers the patches, so duplicating, joining
and deleting them needs no bookkeeping: a patch is whatever hangs together by inner edges.
"""
