"""Who carries the risk: each cession's amount through time."""
