"""The user's own solver: a function or a `Solver` class, from a file or from the caller's memory."""
