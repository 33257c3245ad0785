"""The database: tables, transactions, and bulk reads and writes."""
