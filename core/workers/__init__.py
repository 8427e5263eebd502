"""Work in child processes, which the host can stop at once and which cannot take it down.

`pool.py` shares out the tasks, `process.py` is the host's side of one child, and `child.py` the
child's own. `multiprocessing` cannot serve: inside Blender its children would not find this
package, which is loaded under a name that only Blender knows, and one crash would end them all.
"""
