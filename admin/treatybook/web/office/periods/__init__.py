"""A period from its draft to its sent statements."""
