"""Experiment files, the bundled catalogue of them, and the public data sets that they name."""
