"""The benchmark: `python -m tests.bench --help`. It reports figures; it is not a test, and never fails on time."""
