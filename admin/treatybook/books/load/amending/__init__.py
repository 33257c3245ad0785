"""What an amendment changes, what that costs, and keeping a correction from being overwritten."""
