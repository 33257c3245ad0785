"""Actuarial studies. They are estimates, so they work in floats."""
