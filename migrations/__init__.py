"""Alembic migrations: the only way that tables are made or changed."""
