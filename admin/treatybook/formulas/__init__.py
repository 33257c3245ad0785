"""The formula language: parsed, checked, evaluated exactly over whole columns, and printed with its values."""
