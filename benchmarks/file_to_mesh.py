"""Reads, converts and meshes a file with whichever `rtb` is on the path; prints the cost."""

import sys
from time import perf_counter

from memory import peak_megabytes
from rtb.core import convert, read, tessellate

if __name__ == "__main__":
    start = perf_counter()
    mesh = tessellate(convert(read(sys.argv[1]), degree=5).surface, 4)
    print(perf_counter() - start, peak_megabytes(), len(mesh.triangles))
