"""What Blender registers. Nothing here imports numpy while Blender starts."""
