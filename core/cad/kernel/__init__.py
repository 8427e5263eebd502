"""Open CASCADE, in a process of its own."""
