"""A module for each clause of a treaty: its keys, the items that it posts, and their formulas."""
