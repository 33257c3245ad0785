"""The nightly and quarterly jobs and their scheduler."""
