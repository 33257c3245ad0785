"""Suspense: a load is tried, the rows at fault are set aside with all that depends on them, and it is tried again."""
