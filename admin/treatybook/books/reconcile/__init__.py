"""Comparing the other party's bordereau or in-force listing with ours."""
