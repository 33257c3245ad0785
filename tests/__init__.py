"""Tests, the plain model they check against, and the benchmark."""
