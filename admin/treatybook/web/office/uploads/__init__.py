"""The pages that take files."""
