"""Tables for notes on exceptions."""
