"""Proposing a layout from a sample file. Nothing is stored."""
