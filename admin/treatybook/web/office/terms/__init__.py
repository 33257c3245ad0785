"""The pages under /setup: companies, rate tables and treaties."""
