"""Searches that move one independent set."""
