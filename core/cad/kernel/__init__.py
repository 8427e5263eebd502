"""Open CASCADE reads and heals, in worker processes, and hands over plain lists.

Its readers print, cannot be interrupted, and are native code. A child process keeps standard
output clean, lets Esc work, and keeps a crash or a clash of libraries out of the host. So the host
imports only `plain.py` and `loading.py`.

    a file  -> documents -> tree, with labels and losses -> raw parts, unhealed   (one process)
    a part  -> healing -> parts, with sewing and geometry -> a plain part         (any process)
"""
