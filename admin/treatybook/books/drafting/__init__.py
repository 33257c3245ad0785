"""Writing terms without a folder of files: as text that is checked, tried, and then loaded."""
