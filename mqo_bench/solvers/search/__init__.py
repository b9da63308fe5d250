"""Methods that only search. Each is a solver of its own, and can take part in the race of `auto`."""
