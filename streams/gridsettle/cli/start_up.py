"""What shortens a command that has the process to itself."""

import atexit
import gc
import os


def before_imports() -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports leave many objects and little garbage, and at the exit the system takes back everything.
    gc.disable()
    atexit.register(gc.freeze)


def after_imports() -> None:
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
