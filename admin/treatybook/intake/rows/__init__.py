"""Giving each row of a sheet its fate, checking its totals, and reshaping the records by the layout."""
