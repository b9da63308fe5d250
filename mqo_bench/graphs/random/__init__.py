"""The random graph families."""
