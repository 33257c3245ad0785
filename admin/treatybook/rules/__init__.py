"""What is owed, as pure functions over columns: no database, files or clock."""
