"""Files that were sent through a page: tried first, and then stored just as they were shown."""
