"""Other kinds of geometry as rational triangles: exactly, but for plain `meshes`."""
