"""The news that in-force listings and statuses imply, and how it gives way to dated news."""
