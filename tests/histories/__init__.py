"""Seeded random books and histories, run through the command line and compared with the exact model."""
