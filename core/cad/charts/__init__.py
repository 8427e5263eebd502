"""The flat chart of each face, and the lines in it that no triangle may cross."""
