"""Closing periods, previewing them, and verifying those that are closed."""
