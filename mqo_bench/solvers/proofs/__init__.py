"""Bounds and exact search. `settling` applies them to a reduced graph, component by component."""
