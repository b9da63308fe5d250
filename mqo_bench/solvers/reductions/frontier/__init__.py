"""Dynamic programming for sets along a line, where the frontier is wide but nearly a clique, and so has few states."""
