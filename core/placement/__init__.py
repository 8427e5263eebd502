"""Where a surface stands: mirroring, stretching, and transforms that a host has applied."""
