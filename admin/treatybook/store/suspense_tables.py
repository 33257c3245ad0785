"""Tables for the rows that a load held back."""
