"""Bounds and exact search."""
