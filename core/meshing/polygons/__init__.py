"""A mesh that shows the faces of a CAD model, and not its patches. Start at `mesher`."""
