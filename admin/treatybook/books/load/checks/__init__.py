"""What a load checks, in records by themselves and against the books."""
