"""Open CASCADE reads and heals, in a process of its own, and hands over plain lists.

Its readers print, cannot be interrupted, and are native code. A child process keeps standard
output clean, lets Esc work, and keeps a crash or a clash of libraries out of the host.

`process.py` is the door, and the only module here that the host imports. The others run in the
child, which loads this folder alone: they import neither numpy nor the rest of the package.
"""
