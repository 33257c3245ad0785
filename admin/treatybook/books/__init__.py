"""The operations on the books: load, close, verify, explain, query and reconcile."""
