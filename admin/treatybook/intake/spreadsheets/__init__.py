"""The four formats of workbook, each read into the cells that are filled, as a person sees them.

Libraries give a cell's value without its format or the state of its formula, or lay a sheet out to its farthest cell.
"""
