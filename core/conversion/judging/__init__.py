"""From a surface to its report."""
