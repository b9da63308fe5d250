"""Proofs of optimality, and bounds."""
