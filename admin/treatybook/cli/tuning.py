"""Settings of the whole process, which the command line may make and a library may not. They change only speed."""

import atexit
import gc
import os
import sys

# The GNU C library's numbers for M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, with the bytes for each.
_MALLOC_OPTIONS = {-1: 128 << 20, -2: 64 << 20, -3: 32 << 20}


def tune_process() -> None:
    # Start-up makes many objects that live on. By default the collector looks them over again and again, and then
    # takes them apart one by one at the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # The database's thread needs the interpreter for a moment between statements, and would wait 5 ms for it each time.
    sys.setswitchinterval(0.0005)
    # Otherwise NumPy's threads for linear algebra spin, waiting for work, as soon as it is imported.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
    _reuse_memory()


def _reuse_memory() -> None:
    """What one batch frees would go back to the system, and be faulted in again page by page for the next."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for option, size in _MALLOC_OPTIONS.items():
                mallopt(option, size)
