"""Entering, correcting and withdrawing one record, and what is due."""
