"""STEP and IGES files as people save them, checked and rewritten plainly for the kernel.

    sources -> step (strings, statements, structure, placements, references) | iges -> Staged

The kernel gets one staged text at a time, and opens no file that a text names.
"""
