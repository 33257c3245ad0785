"""Settings of the whole process, which the command line may make and a library may not. They change only speed."""

import atexit
import gc
import os
import sys

# The GNU C library's numbers for M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD and M_ARENA_MAX, with their settings.
_MALLOC_OPTIONS = {-1: 128 << 20, -2: 64 << 20, -3: 32 << 20, -8: 1}


def tune_process() -> None:
    # Start-up makes many objects that live on. By default the collector looks them over again and again, and then
    # takes them apart one by one at the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # The database's thread needs the interpreter for a moment between statements, and would wait 5 ms for it each time.
    sys.setswitchinterval(0.0005)
    # Otherwise NumPy's threads for linear algebra spin, waiting for work, as soon as it is imported.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
    # Pydantic would search every installed package for plugins, and Alembic would set up the colouring of error pages.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    sys.modules.setdefault("mako.ext.pygmentplugin", None)  # type: ignore[arg-type]
    _reuse_memory()


def _reuse_memory() -> None:
    """What one batch frees would go back to the system, and be faulted in again page by page for the next.

    With one heap for every thread and for Arrow, what any of them frees serves the others.
    """
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for option, size in _MALLOC_OPTIONS.items():
                mallopt(option, size)
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
