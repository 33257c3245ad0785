"""Life reinsurance administration."""
