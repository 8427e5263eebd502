"""What is proven of a fit: its distance, that it does not fold, and that solvers take it."""
