"""Thin operators over `actions`."""
