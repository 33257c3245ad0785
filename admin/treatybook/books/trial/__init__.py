"""Trying a treaty's file on one policy, before anything is stored."""
