"""Bounds and exact search for independent sets."""
