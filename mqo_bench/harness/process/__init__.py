"""The processes of a run: a guard that watches, a worker that solves, and the journal between them."""
