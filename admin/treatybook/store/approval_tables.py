"""Tables for approvals."""
