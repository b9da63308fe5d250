"""The heuristics. Each is a step of the race, and most are solvers by themselves too."""
