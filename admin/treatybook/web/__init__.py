"""Read-only admin pages."""
