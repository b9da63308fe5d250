"""Searches that move one cut."""
