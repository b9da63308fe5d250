"""The steps that make a problem smaller, or solve it outright where it has a structure."""
