"""From users' files to checked terms and records."""
