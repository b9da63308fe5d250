"""QUBO and Ising files. Their formats differ in direction, and in whether an entry off the diagonal counts twice."""
