"""Work that goes wrong. Workers import it by name."""

import os
import time


def crash(built):
    os._exit(9)


def hang(built):
    time.sleep(600)


def slip(built):
    return 1 / 0


def spin(task):
    """It holds the interpreter's lock, as the kernel does."""
    time.sleep(0.2)
    yield 0.5
    sum(range(10**12))
