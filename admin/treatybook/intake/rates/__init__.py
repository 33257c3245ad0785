"""Reading tables of rates."""
