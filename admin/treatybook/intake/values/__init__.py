"""Reading the text of one cell."""
