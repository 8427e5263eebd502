"""UVs that are true to the faces: unmirrored, with little stretch. Start at `unwrapping`."""
