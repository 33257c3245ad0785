"""What a person types: one record at a time, and notes on exceptions."""
