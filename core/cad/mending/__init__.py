"""Faces that contradict themselves, put right before or instead of their layout."""
