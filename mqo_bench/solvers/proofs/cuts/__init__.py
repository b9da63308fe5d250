"""Bounds and exact search for cuts."""
