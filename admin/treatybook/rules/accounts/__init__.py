"""What is owed on a reinsurer's account as a whole, from totals over all its cessions."""
