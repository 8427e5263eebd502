"""The fit of each piece: its goal and degree, its edges, its inside, and its smooth joins."""
