"""Rules as they were before each correction, for the periods that were closed under them. See `rules.version`."""
