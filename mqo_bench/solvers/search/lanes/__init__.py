"""Searches that move 32 solutions side by side, each in one lane of a vector register."""
