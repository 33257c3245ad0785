"""Telling which column is which field, and reading each as a whole."""
