"""Listing loads, and taking one back."""
