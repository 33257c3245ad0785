"""The real rules, run on terms that a company did not have."""
