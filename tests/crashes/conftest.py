import multiprocessing

import pytest


@pytest.fixture(autouse=True)
def _no_process_outlives_its_test():
    """One left paused by a failed test would hold its locks for ever."""
    before = set(multiprocessing.active_children())
    yield
    for child in set(multiprocessing.active_children()) - before:
        child.kill()
