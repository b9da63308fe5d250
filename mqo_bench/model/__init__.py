"""Graphs, programs and problems, and the one way to map a solution back from a smaller problem."""
