"""Removing a person's name and free text from the books, and keeping them out."""
