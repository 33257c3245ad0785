"""Loading: users' files are checked against each other and the books, and stored all or nothing."""
