"""What a close posts: the position less what was settled, with its certificates, totals and exceptions."""
