"""Whole surfaces, from rational to polynomial: fit, measure, refine, report."""
