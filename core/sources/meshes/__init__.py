"""Plain meshes, curved to follow their normals. Start at `curving`."""
