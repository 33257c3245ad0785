"""Finding a book's files, and opening each as the sheets that it holds."""
