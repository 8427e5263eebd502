"""Whole surfaces, from rational to polynomial. Start at `conversion`.

The data's way: `preparing`, then `fitting` under the `rules`, then `proofs`, then `judging`.
"""
