"""The processes of a run: a supervisor that watches, a worker that solves, and the journal between them."""
