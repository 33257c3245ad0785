"""Tables for erasures."""
