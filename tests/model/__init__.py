"""A plain, slow, exact model of the rules, which the real engine is checked against.

It takes one policy at a time, works every amount from issue in `Fraction`s, and shares no code with the product:
nothing here may import `treatybook`. It reads the same files as `load` does, and trusts them to be valid.
"""

from tests.model.books import Books

__all__ = ["Books"]
