"""Statements, exhibits and journals, and the files they are written to."""
