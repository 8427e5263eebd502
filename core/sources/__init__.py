"""Other kinds of geometry, turned exactly into rational triangles."""
