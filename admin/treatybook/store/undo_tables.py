"""Tables for the loads that were taken back."""
