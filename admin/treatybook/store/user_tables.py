"""Tables for the people and programs that sign in."""
